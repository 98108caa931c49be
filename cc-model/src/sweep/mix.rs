//! Algorithm mixes: `bbr1 + cubic`, `1 bbr1 + 9 cubic`.

use cc_core::{
    Result,
    experiment::{Cca, Experiment, Spec},
    fail,
};
use toml_edit::{Key, Table};

use super::setting;

#[derive(Clone, Debug)]
pub(super) struct Mix {
    /// Each algorithm with its number of flows, which is 1 where the mix gives none.
    parts: Vec<(String, u32)>,
    counted: bool,
    line: usize,
}

impl Mix {
    pub(super) fn parse(text: &str, line: usize) -> Result<Self> {
        // The spaces tell a plus sign from the one in a name such as `BBR+`.
        let plus = if text.contains(" + ") { " + " } else { "+" };
        let mut mix = Self {
            parts: Vec::new(),
            counted: false,
            line,
        };
        for part in text.split(plus).flat_map(|part| part.split([',', '/'])) {
            let words: Vec<&str> = part.split_whitespace().collect();
            let (name, count) = match words[..] {
                [name] => (name, Some(1)),
                [count, name] | [count, "x" | "*" | "×", name] => {
                    mix.counted = true;
                    (name, count.trim_end_matches(['x', '×']).parse().ok())
                }
                _ => ("", None),
            };
            let Some(count) = count else {
                fail!(
                    Invalid,
                    "line {line}, key `mix`: cannot read `{text}`";
                    "write it like \"bbr1 + cubic\" or \"1 bbr1 + 9 cubic\""
                );
            };
            mix.parts.push((name.to_owned(), count));
        }
        // A share that is swept from end to end starts with none of one algorithm.
        mix.parts.retain(|(_, count)| *count > 0);
        if mix.parts.is_empty() {
            fail!(Invalid, "line {line}, key `mix`: `{text}` has no flows");
        }
        Ok(mix)
    }

    /// The scenario of `table` with its TCP flows given our algorithms. If `may_count`, a mix
    /// with numbers also sets how many flows a lone `[[flow]]` makes.
    pub(super) fn deal(
        &self,
        mut table: Table,
        may_count: bool,
        read: impl Fn(&Table) -> Result<Experiment>,
    ) -> Result<Experiment> {
        let total: i64 = self.parts.iter().map(|(_, count)| i64::from(*count)).sum();
        if let [only] = &mut tcp_tables(&mut table)[..]
            && self.counted
            && may_count
        {
            setting::replace(only, &Key::new("count"), total.into());
        }
        // Reading once for each algorithm leaves counts, ranges and variants to the one reader.
        let mut pure = Vec::new();
        for (name, _) in &self.parts {
            for flow in tcp_tables(&mut table) {
                setting::replace(flow, &Key::new("cca"), name.into());
            }
            pure.push(read(&table)?);
        }
        let mut spec = Spec::clone(&pure[0]);
        let tcp = |at: &usize| pure[0].flows[*at].cca != Cca::Udp;
        let places: Vec<usize> = (0..spec.flows.len()).filter(tcp).collect();
        let flows = places.len() as i64;
        if flows < total || (self.counted && flows != total) {
            fail!(
                Invalid,
                "line {}, key `mix`: the mix is for {total} flows, but the scenario has {flows}",
                self.line;
                "change the mix or `count`"
            );
        }
        for (at, part) in places.into_iter().zip(self.turns(total)) {
            spec.flows[at] = pure[part].flows[at].clone();
        }
        Experiment::new(spec)
    }

    /// Which part each flow goes to: always the one furthest behind its share, so that no
    /// algorithm gets all the short RTTs or early starts of a range.
    fn turns(&self, total: i64) -> impl Iterator<Item = usize> {
        let mut owed = vec![0; self.parts.len()];
        std::iter::from_fn(move || {
            for (owed, (_, count)) in owed.iter_mut().zip(&self.parts) {
                *owed += i64::from(*count);
            }
            let next = (0..owed.len()).min_by_key(|&part| -owed[part])?;
            owed[next] -= total;
            Some(next)
        })
    }
}

fn tcp_tables(root: &mut Table) -> Vec<&mut Table> {
    let mut tables = setting::tables_mut(root, "flow");
    let udp = |cca: String| cca.eq_ignore_ascii_case("udp");
    tables.retain(|table| !setting::text_of(table, "cca").is_some_and(udp));
    tables
}
