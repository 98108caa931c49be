//! What Vardoyan et al. claim.

use super::case::Run;
use crate::lab::papers::{
    claim::{
        Bound::{self, Above, AtMost, Below},
        Claim, HIGHER, LOWER, about,
    },
    quantity::Quantity,
    source::Source,
};

#[derive(Default)]
pub(super) struct Runs {
    pub(super) all: Vec<Run>,
    /// Over time in Figure 6, the model's distance from its fixed point, and equation 18's bound.
    pub(super) norms: Vec<(f64, Option<f64>)>,
}

/// A window has converged if its range is within 1% of its mean.
const SWINGS: Bound = Above(0.01);
/// The teeth of CUBIC's sawtooth are a fifth of its window, and this is half a tooth.
const NEAR_SHARE: f64 = 0.1;
const NEAR: Bound = AtMost(NEAR_SHARE);
/// Packet senders begin with slow start, so only these take an initial state.
const STARTED: &[Source] = &[Source::MwliModel, Source::Nhpl];
/// The model has one average flow, however many there are.
const SEVERAL: &[Source] = &[Source::Nhpl, Source::Simulator];
const MODEL: &[Source] = &[Source::MwliModel];

impl Runs {
    fn of(&self, on: Source, case: &str, figure: fn(&Run) -> Option<f64>) -> Quantity {
        let mut runs = self.all.iter().enumerate();
        match runs.find(|(_, run)| (&*run.case, run.source) == (case, on)) {
            Some((_, run)) if run.valid => Quantity::of(figure(run)),
            Some((place, _)) => Quantity::leaving_out(place),
            None => Quantity::default(),
        }
    }

    fn swing(&self, on: Source, case: &str) -> Quantity {
        self.of(on, case, |run| Some(run.swing()))
    }

    fn loss_interval_s(&self, on: Source, case: &str) -> Quantity {
        self.of(on, case, |run| run.loss_interval_s)
    }

    /// How far the mean window is from the fixed point, as a share of it.
    fn distance(&self, on: Source, case: &str) -> Quantity {
        self.of(on, case, |run| {
            Some((run.mean_pkt() / run.fixed_cwnd_pkt - 1.0).abs())
        })
    }

    /// How far the mean window is from the model's, as a share of it.
    fn error(&self, on: Source, case: &str) -> Quantity {
        let mean = |source| self.of(source, case, |run| Some(run.mean_pkt()));
        mean(on)
            .over(mean(Source::MwliModel))
            .map(|ratio| (ratio - 1.0).abs())
    }
}

type Of = Claim<Runs>;

pub(super) fn claims() -> Vec<Of> {
    [without_a_queue(), behind_pi()]
        .into_iter()
        .flatten()
        .collect()
}

fn without_a_queue() -> Vec<Of> {
    let nearer = |id, place, says, [one, twenty]: [&'static str; 2]| {
        let figure = "their distance from it over one flow's";
        Of::new(id, place, says)
            .only(SEVERAL)
            .number(figure, LOWER, move |it, on| {
                it.distance(on, twenty).over(it.distance(on, one))
            })
    };
    let distance = "the mean window's distance from the fixed point";
    vec![
        Of::new(
            "htcp-unstable",
            "Figure 3",
            "H-TCP never converges, whatever its RTT scaling",
        )
        .share("the least swing of the three", SWINGS, |it, on| {
            Quantity::lowest(["fig3a", "fig3b", "fig3c"].map(|case| it.swing(on, case)))
        }),
        Of::new(
            "gamma-damps",
            "Figure 3",
            "A lower gamma damps the oscillation",
        )
        .number("the swing at 0.4 over that at 1", Below(1.0), |it, on| {
            it.swing(on, "fig3b").over(it.swing(on, "fig3a"))
        })
        .number("that at 0.08 over that at 1", LOWER, |it, on| {
            it.swing(on, "fig3c").over(it.swing(on, "fig3a"))
        }),
        Of::new(
            "cubic-losses",
            "Figure 4a",
            "At 1 ms, CUBIC loses a packet about every 4 s",
        )
        .time("the time between losses", about(4.0), |it, on| {
            it.loss_interval_s(on, "fig4a")
        }),
        nearer(
            "twenty-flows",
            "Figure 4a, b",
            "At 1 ms, twenty flows are nearer the fixed point than one",
            ["fig4a", "fig4b"],
        ),
        nearer(
            "twenty-flows-10ms",
            "Figure 4c, d",
            "So they are at 10 ms",
            ["fig4c", "fig4d"],
        ),
        Of::new(
            "near-start",
            "Figure 5a",
            "At 100 ms, a start near the fixed point is stable",
        )
        .only(STARTED)
        .share(distance, NEAR, |it, on| it.distance(on, "fig5a")),
        Of::new("far-start", "Figure 5b", "A start far from it is unstable")
            .only(STARTED)
            .share(distance, Above(NEAR_SHARE), |it, on| {
                it.distance(on, "fig5b")
            }),
        Of::new(
            "cubic-converges",
            "Figure 6",
            "At 10 ms, CUBIC settles at its fixed point",
        )
        .share(distance, NEAR, |it, on| it.distance(on, "fig6")),
        Of::new(
            "bound",
            "Figure 6",
            "The distance from it stays within bound (18), and nears zero",
        )
        .only(MODEL)
        .number(
            "the highest distance over the bound",
            AtMost(1.0),
            |it, _| {
                let ratio = |&(norm, bound): &(f64, Option<f64>)| bound.map(|bound| norm / bound);
                Quantity::highest(it.norms.iter().map(ratio).map(Quantity::of))
            },
        )
        .share("the last distance over the first", NEAR, |it, _| {
            let ends = it.norms.last().zip(it.norms.first());
            Quantity::of(ends.map(|(last, first)| last.0 / first.0))
        }),
    ]
}

fn behind_pi() -> Vec<Of> {
    let same_window = |id, place, cases: &'static [&'static str]| {
        let claim = Of::new(
            id,
            place,
            "Behind PI, the model gives the packets' mean window",
        );
        cases
            .iter()
            .fold(claim.only(Source::PACKETS), |claim, &case| {
                let figure = format!("their distance from it in {}", &case["fig".len()..]);
                claim.share(&figure, NEAR, move |it, on| it.error(on, case))
            })
    };
    let losses = |claim: Of, cases: &[(&'static str, f64)]| {
        cases.iter().fold(claim, |claim, &(case, paper_s)| {
            let figure = format!("that of {}", &case["fig".len()..]);
            claim.time(&figure, about(paper_s), move |it, on| {
                it.loss_interval_s(on, case)
            })
        })
    };
    let least_swing =
        |it: &Runs, on| Quantity::lowest(["fig7d", "fig8"].map(|at| it.swing(on, at)));
    let packets = "The packets' times between losses are 0.29, 0.25, 0.38, 2.19 and 1.7 s";
    vec![
        same_window("pi-window", "Figure 7a", &["fig7a"]),
        same_window(
            "pi-window-faster",
            "Figures 7b to 8",
            &["fig7b", "fig7c", "fig7d", "fig8"],
        ),
        losses(
            Of::new("pi-losses", "Figures 7 and 8", packets).only(Source::PACKETS),
            &[
                ("fig7a", 0.29),
                ("fig7b", 0.25),
                ("fig7c", 0.38),
                ("fig7d", 2.19),
                ("fig8", 1.7),
            ],
        ),
        // Figure 7 is no test of this: its queue references were chosen to give those times.
        losses(
            Of::new(
                "pi-model-losses",
                "Figure 8",
                "The model's time between losses is 1.8 s",
            )
            .only(MODEL),
            &[("fig8", 1.8)],
        ),
        Of::new(
            "pi-unstable",
            "Figures 7d and 8",
            "At large BDPs the model does not converge",
        )
        .only(MODEL)
        .share("the lesser swing", SWINGS, least_swing),
        Of::new(
            "pi-variation",
            "Figures 7d and 8",
            "The packets' window varies more there",
        )
        .only(Source::PACKETS)
        .number("the lesser swing over that of 7a", HIGHER, move |it, on| {
            least_swing(it, on).over(it.swing(on, "fig7a"))
        }),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lab::papers::{
        claim::testing::{assert_all, assert_documented},
        vardoyan::case::FIGURES,
        verdict::Verdict,
    };

    const SOURCES: &[Source] = &[Source::MwliModel, Source::Nhpl, Source::Simulator];

    /// `invent` gives the mean window, its swing and the time between losses. Fixed points are 1.
    fn made_up(norms: [f64; 2], invent: fn(Source, &str) -> [f64; 3]) -> Runs {
        let cases = FIGURES.iter().flat_map(|(_, _, cases)| *cases);
        let run = |source, case: &str| {
            let [mean, swing, interval_s] = invent(source, case);
            Run {
                case: case.to_owned(),
                source,
                valid: true,
                warnings: Vec::new(),
                from_s: 0.0,
                to_s: 1.0,
                windows: vec![
                    (0.0, mean * (1.0 - swing / 2.0)),
                    (1.0, mean * (1.0 + swing / 2.0)),
                ],
                loss_interval_s: Some(interval_s),
                fixed_cwnd_pkt: 1.0,
                fixed_since_loss_s: 1.0,
            }
        };
        Runs {
            all: cases
                .flat_map(|case| SOURCES.iter().map(|&on| run(on, case.name)))
                .collect(),
            norms: norms.map(|norm| (norm, Some(2.0))).to_vec(),
        }
    }

    #[test]
    fn each_claim_can_hold_fail_and_be_undecided() {
        let mut agreeing = made_up([1.0, 0.01], |_, case| match case {
            "fig3a" | "fig5b" => [0.3, 1.5, 1.0],
            "fig3b" => [0.3, 1.2, 1.0],
            "fig4a" | "fig4c" => [0.95, 0.2, 4.0],
            "fig7a" | "fig7b" => [1.0, 0.05, 0.27],
            "fig7c" => [1.0, 0.05, 0.4],
            _ => [0.99, 0.2, 2.0],
        });
        let contrary = made_up([1.0, 3.0], |source, case| match (source, case) {
            (_, "fig5b") => [1.0, 0.005, 9.0],
            (Source::MwliModel, _) => [0.7, 0.005, 9.0],
            _ => [0.4, 0.005, 9.0],
        });
        assert_all(&claims(), &agreeing, SOURCES, Verdict::Holds);
        assert_all(&claims(), &contrary, SOURCES, Verdict::DoesNotHold);
        agreeing.all.iter_mut().for_each(|run| run.valid = false);
        agreeing.norms.clear();
        assert_all(&claims(), &agreeing, SOURCES, Verdict::Undecided);
    }

    #[test]
    fn the_docs_have_these_claims() {
        assert_documented(
            &claims(),
            include_str!("../../../../../docs/papers/vardoyan.md"),
        );
    }
}
