//! Cuts a shipped sweep down to a part of itself.

use cc_core::{Error, Result, fail, units};
use toml_edit::{DocumentMut, Item, Value, visit_mut::VisitMut};

/// A part of a sweep.
#[derive(Clone, Copy)]
pub(super) struct Part {
    /// Axes by key, such as `case` or `link.loss`, each with the values to keep.
    pub(super) only: &'static [(&'static str, &'static [&'static str])],
    /// What every time in the run is multiplied by. Delays stay.
    pub(super) time_scale: f64,
    pub(super) repeat: u32,
}

impl Part {
    pub(super) const WHOLE: Self = Self {
        only: &[],
        time_scale: 1.0,
        repeat: 1,
    };

    pub(super) fn of(self, source: &str) -> Result<String> {
        let mut document: DocumentMut = source.parse().map_err(Error::invalid)?;
        if self.time_scale != 1.0 {
            Shorten(self.time_scale).visit_document_mut(&mut document);
        }
        for (key, kept) in self.only {
            let axis = key
                .split('.')
                .fold(&mut document["sweep"], |item, key| &mut item[key]);
            let wanted = |name: Option<&str>| name.is_some_and(|name| kept.contains(&name));
            match axis {
                Item::ArrayOfTables(cases) => cases.retain(|case| wanted(case["name"].as_str())),
                Item::Value(Value::Array(values)) => values.retain(|value| wanted(value.as_str())),
                _ => fail!(Invalid, "the sweep has no axis `{key}`"),
            }
        }
        if self.repeat > 1 {
            document["repeat"] = toml_edit::value(i64::from(self.repeat));
        }
        Ok(document.to_string())
    }
}

struct Shorten(f64);

impl VisitMut for Shorten {
    fn visit_table_like_kv_mut(&mut self, key: toml_edit::KeyMut<'_>, item: &mut Item) {
        match (key.get(), item.as_value_mut()) {
            // Of a rate, only a schedule has times.
            ("duration" | "warmup" | "start" | "stop" | "rate", Some(value)) => self.scale(value),
            _ => self.visit_item_mut(item),
        }
    }
}

impl Shorten {
    fn scale(&self, value: &mut Value) {
        if let Some(list) = value.as_array_mut() {
            list.iter_mut().for_each(|each| self.scale(each));
        } else if let Some(Ok(time_s)) = value.as_str().map(units::parse_time_s) {
            *value = format!("{}s", units::tidy(time_s * self.0)).into();
        }
    }
}

#[cfg(test)]
mod tests {
    use cc_core::algorithm::Registry;
    use cc_model::sweep::Sweep;

    use super::*;

    #[test]
    fn a_part_has_fewer_cells_and_shorter_times_but_the_same_delays() {
        let part = Part {
            only: &[("mix", &["reno"])],
            time_scale: 0.25,
            repeat: 2,
        };
        let text = part
            .of(include_str!(
                "../../../../testbed/scenarios/zhang/responsiveness.toml"
            ))
            .unwrap();
        let sweep = Sweep::read(&text, ".".as_ref(), Registry::built_in()).unwrap();
        let scenario = sweep.experiment(0).unwrap();
        assert_eq!(
            (sweep.cells(), scenario.duration_s, scenario.repeat),
            (1, 100.0, 2)
        );
        assert_eq!(scenario.links[0].rate.mean_bps(12.5, 25.0), 1e6);
        assert_eq!(scenario.flows[0].rtt_s, 0.1);
    }
}
