//! What Zhang claims. The paper's BBR' is `bbr_drain`, and its BBR+ is `bbr_hsr`.

use super::studies::{DELAY_MS, FAIRNESS, GOODPUT_SHARE, LONG_OVER_SHORT, LOSS_5, RATIO};
use crate::lab::papers::{
    claim::{
        Bound::{Above, AtLeast, Below},
        Claim, FAIR, HIGHER, LOWER, UNFAIR, about,
    },
    findings::{FIRST_HALFS_SHARE, Findings, JAIN, LOSS, Metric},
    quantity::Quantity,
    source::Source,
};

/// The findings of each study, in the order of `STUDIES`.
#[derive(Default)]
pub(super) struct Studies(pub(super) [Findings; 5]);

/// The algorithms that the paper has.
const PAPERS: &[&str] = &[
    "bbr1",
    "bbr_drain",
    "bbrplus",
    "bbr_hsr",
    "tsunami",
    "bbr2",
    "cubic",
    "reno",
];
const AGGRESSIVE: &[&str] = &["bbr1", "bbr_hsr", "tsunami"];

/// Each gives a figure for each of `ccas`, at the point that the paper discusses.
impl Studies {
    fn shallow(&self, on: Source, ccas: &[&str], metric: Metric) -> Vec<Quantity> {
        self.0[0].each(on, &[("case", &["1"]), ("mix", ccas)], metric)
    }

    fn two_rtts(&self, on: Source, cca: &str, metric: Metric) -> Quantity {
        self.0[1].mean(on, &[("case", &["7"]), ("mix", &[cca])], metric)
    }

    fn lossy(&self, on: Source, ccas: &[&str]) -> Quantity {
        self.0[2].lowest(
            on,
            &[("case", &["7"]), LOSS_5, ("mix", ccas)],
            GOODPUT_SHARE,
        )
    }

    fn changing(&self, on: Source, ccas: &[&str], metric: Metric) -> Quantity {
        self.0[3].lowest(on, &[("mix", ccas)], metric)
    }

    fn beside_cubic(&self, on: Source, ccas: &[&str], metric: Metric) -> Vec<Quantity> {
        self.0[4].each(on, &[("case", &["1"]), ("flow.1.cca", ccas)], metric)
    }
}

fn all_but(ccas: &[&str]) -> Vec<&'static str> {
    PAPERS
        .iter()
        .copied()
        .filter(|cca| !ccas.contains(cca))
        .collect()
}

type Of = Claim<Studies>;

pub(super) fn claims() -> Vec<Of> {
    let studies = [fairness(), rtt_unfairness(), utilization(), competition()];
    studies.into_iter().flatten().collect()
}

fn fairness() -> Vec<Of> {
    vec![
        Of::new("bbr-loss", "4.1", "BBR loses about 9% in a shallow buffer").share(
            "its loss in case 1",
            about(0.09),
            |it, on| Quantity::mean(it.shallow(on, &["bbr1"], LOSS)),
        ),
        Of::new("tsunami-loss", "4.1", "Tsunami loses the most").number(
            "its loss in case 1 over the highest other",
            Above(1.0),
            |it, on| {
                let loss = |ccas: &[&str]| Quantity::highest(it.shallow(on, ccas, LOSS));
                loss(&["tsunami"]).over(loss(&all_but(&["tsunami"])))
            },
        ),
        Of::new(
            "shallow-unfair",
            "4.1",
            "Flows of BBR, BBR+ or Tsunami share a shallow buffer unfairly",
        )
        .number("their highest Jain index in case 1", UNFAIR, |it, on| {
            Quantity::highest(it.shallow(on, AGGRESSIVE, FAIRNESS))
        }),
        Of::new(
            "shallow-fair",
            "4.1",
            "Flows of BBR', BBRPlus or BBRv2 share it fairly",
        )
        .number("their lowest Jain index in case 1", FAIR, |it, on| {
            Quantity::lowest(it.shallow(on, &["bbr_drain", "bbrplus", "bbr2"], FAIRNESS))
        }),
    ]
}

fn rtt_unfairness() -> Vec<Of> {
    let mended = |id, says, cca| {
        let figure = "its throughput ratio in case 7 over BBR's";
        Of::new(id, "4.2", says).number(figure, LOWER, move |it, on| {
            it.two_rtts(on, cca, RATIO)
                .over(it.two_rtts(on, "bbr1", RATIO))
        })
    };
    let long_over_short = |id, says, cca, bound| {
        let figure = "the long RTT's rate in case 7 over the short one's";
        Of::new(id, "4.2", says).number(figure, bound, move |it, on| {
            it.two_rtts(on, cca, LONG_OVER_SHORT)
        })
    };
    vec![
        long_over_short("bbr-long-rtt", "BBR favours the longer RTT", "bbr1", HIGHER),
        long_over_short(
            "bbr-fourfold",
            "It gives it over four times the rate",
            "bbr1",
            Above(4.0),
        ),
        mended("drain-rtt", "BBR' is less unfair between RTTs", "bbr_drain"),
        mended(
            "bbrplus-rtt",
            "BBRPlus is less unfair between RTTs",
            "bbrplus",
        ),
        mended("bbr2-rtt", "BBRv2 is less unfair between RTTs", "bbr2"),
        long_over_short(
            "reno-short-rtt",
            "Reno favours the shorter RTT",
            "reno",
            Below(1.0),
        ),
    ]
}

fn utilization() -> Vec<Of> {
    let delay_over_rest = |it: &Studies, on, cca, ahead: &[&str]| {
        let rest = it.changing(on, &all_but(ahead), DELAY_MS);
        it.changing(on, &[cca], DELAY_MS).over(rest)
    };
    vec![
        Of::new(
            "random-loss",
            "4.3",
            "Random loss hardly slows BBR, BBR' and BBRPlus",
        )
        .share(
            "their lowest utilization in case 7 at 5%",
            AtLeast(0.8),
            |it, on| it.lossy(on, &["bbr1", "bbr_drain", "bbrplus"]),
        ),
        Of::new(
            "bbr2-random-loss",
            "4.3",
            "It slows BBRv2, but less than CUBIC",
        )
        .number("BBRv2's utilization there over BBR's", LOWER, |it, on| {
            it.lossy(on, &["bbr2"]).over(it.lossy(on, &["bbr1"]))
        })
        .number("that over CUBIC's", HIGHER, |it, on| {
            it.lossy(on, &["bbr2"]).over(it.lossy(on, &["cubic"]))
        }),
        Of::new("responsive", "4.4", "All follow a changing rate").share(
            "the lowest utilization",
            AtLeast(0.9),
            |it, on| it.changing(on, PAPERS, GOODPUT_SHARE),
        ),
        Of::new(
            "lowest-delay",
            "4.4",
            "BBR' has the lowest delay, and BBRPlus the second lowest",
        )
        .number(
            "the first's delay over the lowest other",
            Below(1.0),
            move |it, on| delay_over_rest(it, on, "bbr_drain", &["bbr_drain"]),
        )
        .number(
            "the second's over the lowest of the rest",
            Below(1.0),
            move |it, on| delay_over_rest(it, on, "bbrplus", &["bbr_drain", "bbrplus"]),
        ),
    ]
}

fn competition() -> Vec<Of> {
    let friendly = |id, says, cca| {
        Of::new(id, "4.5", says)
            .number("the Jain index in case 1", FAIR, move |it, on| {
                Quantity::mean(it.beside_cubic(on, &[cca], JAIN))
            })
            .number("the lowest of all cases", FAIR, move |it, on| {
                it.0[4].lowest(on, &[("flow.1.cca", &[cca])], JAIN)
            })
    };
    vec![
        Of::new(
            "starve-cubic",
            "4.5",
            "BBR, BBR+ and Tsunami take most of a 1 BDP link from CUBIC",
        )
        .share("their lowest share in case 1", AtLeast(0.75), |it, on| {
            Quantity::lowest(it.beside_cubic(on, AGGRESSIVE, FIRST_HALFS_SHARE))
        }),
        friendly("drain-cubic", "BBR' shares fairly with CUBIC", "bbr_drain"),
        friendly(
            "bbrplus-cubic",
            "BBRPlus shares fairly with CUBIC",
            "bbrplus",
        ),
        friendly("bbr2-cubic", "BBRv2 shares fairly with CUBIC", "bbr2"),
    ]
}

#[cfg(test)]
mod tests {
    use cc_core::summary::{self, FlowSummary};

    use super::*;
    use crate::lab::papers::{
        claim::testing::{assert_all, assert_documented},
        verdict::Verdict,
        zhang::studies::STUDIES,
    };

    const SOURCES: &[Source] = &[Source::Simulator];

    /// `invent` gives an algorithm's loss, delay and utilization, and its second flow's rate over
    /// its first's.
    fn made_up(invent: fn(&str, &str) -> [f64; 4]) -> Studies {
        Studies(STUDIES.each_ref().map(|study| {
            Findings::made_up(study.experiment.source, SOURCES, |_, scenario, summary| {
                let cca = scenario.value(study.algorithms).unwrap();
                let [loss, delay_s, utilization, second] = invent(study.experiment.name, cca);
                let flow = |bps| FlowSummary {
                    throughput_bps: Some(bps),
                    goodput_bps: Some(utilization),
                    maxmin_bps: Some(1.0),
                    delay_s: Some(delay_s),
                    ..FlowSummary::default()
                };
                summary.flows = vec![flow(1.0), flow(second)];
                summary.jain = summary::jain(&[1.0, second]);
                summary.throughput_ratio = Some(second.max(1.0 / second));
                summary.links[0].loss = Some(loss);
            })
        }))
    }

    #[test]
    fn each_claim_can_hold_fail_and_be_undecided() {
        let agreeing = made_up(|study, cca| match (study, cca) {
            ("rtt-unfairness", "bbr1") => [0.0, 0.2, 0.95, 4.3],
            ("random-loss", "bbr2") => [0.0, 0.2, 0.6, 1.0],
            ("random-loss", "cubic") => [0.0, 0.2, 0.3, 1.0],
            (_, "bbr1" | "bbr_hsr") => [0.09, 0.2, 0.95, 0.1],
            (_, "tsunami") => [0.13, 0.2, 0.95, 0.1],
            (_, "bbr_drain") => [0.01, 0.1, 0.95, 1.2],
            (_, "bbrplus") => [0.01, 0.15, 0.95, 1.2],
            _ => [0.01, 0.2, 0.95, 0.8],
        });
        let contrary = made_up(|_, cca| {
            let second = if AGGRESSIVE.contains(&cca) { 1.0 } else { 3.0 };
            [0.01, 0.2, 0.5, second]
        });
        assert_all(&claims(), &agreeing, SOURCES, Verdict::Holds);
        assert_all(&claims(), &contrary, SOURCES, Verdict::DoesNotHold);
        assert_all(&claims(), &Studies::default(), SOURCES, Verdict::Undecided);
    }

    #[test]
    fn the_docs_have_these_claims() {
        assert_documented(
            &claims(),
            include_str!("../../../../../docs/papers/zhang.md"),
        );
    }
}
