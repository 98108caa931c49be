//! A self-contained HTML page, with its plots also as files beside it.

use std::{
    io,
    path::{Path, PathBuf},
};

use html_escape::encode_text;
use rayon::prelude::*;

use super::{Figure, Table};

const STYLE: &str = "body{font:15px/1.5 system-ui,sans-serif;color:#222;background:#fff;\
    max-width:62rem;margin:2rem auto;padding:0 1rem}\
    svg{width:100%;height:auto}\
    table{border-collapse:collapse;margin:1rem 0}\
    .scroll,pre{overflow-x:auto}\
    th,td{padding:.15rem .7rem;text-align:left;border-bottom:1px solid #ddd}\
    .number{text-align:right;white-space:nowrap}\
    pre{background:#f5f5f5;padding:.8rem}\
    .warning{border-left:4px solid #d55e00;background:#fdf3ec;padding:.5rem .8rem}";

#[derive(Debug)]
enum Part {
    Html(String),
    Plot { name: String, figure: Figure },
}

/// A `report.html` in the making. All text is escaped.
#[derive(Debug)]
pub struct Page {
    title: String,
    parts: Vec<Part>,
}

impl Page {
    pub fn new(title: &str) -> Self {
        Self {
            title: encode_text(title).into_owned(),
            parts: Vec::new(),
        }
    }

    fn element(&mut self, tag: &str, attributes: &str, text: &str) -> &mut Self {
        self.parts.push(Part::Html(format!(
            "<{tag}{attributes}>{}</{tag}>\n",
            encode_text(text)
        )));
        self
    }

    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.element("h2", "", text)
    }

    pub fn paragraph(&mut self, text: &str) -> &mut Self {
        self.element("p", "", text)
    }

    pub fn warning(&mut self, text: &str) -> &mut Self {
        self.element("p", " class=\"warning\"", text)
    }

    pub fn code(&mut self, text: &str) -> &mut Self {
        self.element("pre", "", text)
    }

    pub fn table(&mut self, table: &Table) -> &mut Self {
        if !table.is_empty() {
            self.parts.push(Part::Html(table.html()));
        }
        self
    }

    /// Adds a chart or a figure, which is also saved as `NAME.svg` and `NAME.png`.
    pub fn plot(&mut self, name: &str, figure: impl Into<Figure>) -> &mut Self {
        let plain = name.replace(
            |c: char| !c.is_ascii_alphanumeric() && !"_.".contains(c),
            "-",
        );
        let mut name = format!("{plain:.100}");
        while self
            .parts
            .iter()
            .any(|part| matches!(part, Part::Plot { name: taken, .. } if *taken == name))
        {
            name.push('_');
        }
        self.parts.push(Part::Plot {
            name,
            figure: figure.into(),
        });
        self
    }

    /// Writes `report.html` and the plots into `folder`, and returns the page's path.
    pub fn write(&self, folder: &Path) -> io::Result<PathBuf> {
        let body = self.parts.par_iter().map(|part| match part {
            Part::Html(html) => Ok(html.clone()),
            Part::Plot { name, figure } => {
                let svg = figure.svg()?;
                std::fs::write(folder.join(format!("{name}.svg")), &svg)?;
                std::fs::write(folder.join(format!("{name}.png")), figure.png()?)?;
                Ok(svg)
            }
        });
        let (title, body) = (&self.title, body.collect::<io::Result<String>>()?);
        let html = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width\">\n<title>{title}</title>\n\
             <style>{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n{body}</body>\n</html>\n"
        );
        let path = folder.join("report.html");
        std::fs::write(&path, html)?;
        Ok(path)
    }
}
