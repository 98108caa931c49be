//! What Scherrer et al. claim. Buffers are in the paper's BDPs, of 83 packets.

use super::grid::{
    BBR1, BBR1_MIXED, BBR2, BBR2_MIXED, DROP_TAIL, FOUR_BDP, JITTER, LOSS_BASED, ONE_BDP, RED,
    SEVEN_BDP, WITH_BBR1, WITHOUT_BBR1,
};
use crate::lab::papers::{
    claim::{
        Bound::{self, Above, AtLeast, AtMost, Between},
        Claim, FAIR, HIGHER, LOWER, TOLERANCE, UNFAIR,
    },
    findings::{Choice, FIRST_HALFS_SHARE, Findings, JAIN, LOSS, Metric, OCCUPANCY, UTILIZATION},
    source::Source,
};

#[derive(Default)]
pub(super) struct Grids {
    /// Figures 6-10.
    pub(super) main: Findings,
    /// Figures 13-17.
    pub(super) short_rtt: Findings,
}

/// "Considerable" is five times the others' loss, and "up to 20%" is approximate.
const CONSIDERABLE_LOSS: Bound = Between(0.05, 0.2 * (1.0 + TOLERANCE));
const LITTLE_LOSS: Bound = AtMost(0.01 * (1.0 + TOLERANCE));
/// A fifth of what is due to half the flows.
const NEAR_STARVATION: Bound = AtMost(0.1);
const FULL: Bound = AtLeast(0.99);

const LOSS_BASED_SHARE: Metric = |summary| Some(1.0 - FIRST_HALFS_SHARE(summary)?);
const ABOVE_FIVE_BDP: Choice = ("link.buffer", &["498pkt", "581pkt"]);
const SHORT_ONE_BDP: Choice = ("link.buffer", &["42pkt"]);

type Of = Claim<Grids>;

pub(super) fn claims() -> Vec<Of> {
    [of_bbr1(), of_bbr2(), of_the_figures()]
        .into_iter()
        .flatten()
        .collect()
}

fn of_bbr1() -> Vec<Of> {
    vec![
        Of::new(
            "bbr1-loss",
            "Insight 1",
            "BBRv1 causes considerable loss, of up to 20%",
        )
        .share(
            "its highest loss under drop-tail",
            CONSIDERABLE_LOSS,
            |it, on| it.main.highest(on, &[BBR1, DROP_TAIL], LOSS),
        )
        .share("that under RED", CONSIDERABLE_LOSS, |it, on| {
            it.main.highest(on, &[BBR1, RED], LOSS)
        }),
        Of::new(
            "others-loss",
            "Insight 1",
            "Reno, CUBIC and BBRv2 lose no more than about 1%",
        )
        .share("their mean loss under drop-tail", LITTLE_LOSS, |it, on| {
            it.main.mean(on, &[WITHOUT_BBR1, DROP_TAIL], LOSS)
        })
        .share("that under RED", LITTLE_LOSS, |it, on| {
            it.main.mean(on, &[WITHOUT_BBR1, RED], LOSS)
        }),
        Of::new(
            "bbr1-loss-falls",
            "4.3.2",
            "BBRv1 loses less in a deeper drop-tail buffer",
        )
        .number("the loss in 7 BDP over that in 1", LOWER, |it, on| {
            let loss = |buffer| it.main.mean(on, &[BBR1, DROP_TAIL, buffer], LOSS);
            loss(SEVEN_BDP).over(loss(ONE_BDP))
        }),
        Of::new(
            "bbr1-starves",
            "Insight 2",
            "BBRv1 nearly starves loss-based flows in a shallow drop-tail buffer, and under RED",
        )
        .share(
            "their share in 1 BDP of drop-tail",
            NEAR_STARVATION,
            |it, on| {
                it.main
                    .mean(on, &[BBR1_MIXED, DROP_TAIL, ONE_BDP], LOSS_BASED_SHARE)
            },
        )
        .share(
            "their highest share under RED",
            NEAR_STARVATION,
            |it, on| it.main.highest(on, &[BBR1_MIXED, RED], LOSS_BASED_SHARE),
        ),
        Of::new(
            "bbr1-fairer-deep",
            "Insight 2",
            "It is fairer to them in a deep drop-tail buffer",
        )
        .number(
            "the Jain index in 7 BDP over that in 1",
            HIGHER,
            |it, on| {
                let jain = |buffer| it.main.mean(on, &[BBR1_MIXED, DROP_TAIL, buffer], JAIN);
                jain(SEVEN_BDP).over(jain(ONE_BDP))
            },
        ),
        Of::new(
            "bbr1-utilization",
            "Insight 3",
            "With BBRv1 the link is always full",
        )
        .share("the lowest utilization", FULL, |it, on| {
            it.main.lowest(on, &[WITH_BBR1], UTILIZATION)
        }),
        Of::new(
            "bbr1-bufferbloat",
            "Insight 3",
            "BBRv1 causes bufferbloat under either queue",
        )
        .share(
            "its lowest occupancy under drop-tail",
            Above(0.5),
            |it, on| it.main.lowest(on, &[BBR1, DROP_TAIL], OCCUPANCY),
        )
        .number(
            "its occupancy under RED over the others'",
            HIGHER,
            |it, on| {
                let occupancy = |mix| it.main.mean(on, &[mix, RED], OCCUPANCY);
                occupancy(BBR1).over(occupancy(WITHOUT_BBR1))
            },
        ),
    ]
}

fn of_bbr2() -> Vec<Of> {
    vec![
        Of::new(
            "bbr2-buffer",
            "Insight 4",
            "BBRv2 uses less of a drop-tail buffer than BBRv1",
        )
        .number("its occupancy over BBRv1's", LOWER, |it, on| {
            let occupancy = |mix| it.main.mean(on, &[mix, DROP_TAIL], OCCUPANCY);
            occupancy(BBR2).over(occupancy(BBR1))
        }),
        Of::new(
            "bbr2-fair",
            "Insight 4",
            "BBRv2 is fair to loss-based flows under drop-tail",
        )
        .number("the mean Jain index", FAIR, |it, on| {
            it.main.mean(on, &[BBR2_MIXED, DROP_TAIL], JAIN)
        }),
        Of::new(
            "bbr2-utilization",
            "4.3.4",
            "BBRv2 wastes at most 3% of a drop-tail link",
        )
        .share("its lowest utilization", AtLeast(0.97), |it, on| {
            it.main.lowest(on, &[BBR2, DROP_TAIL], UTILIZATION)
        }),
        Of::new(
            "bbr2-bufferbloat",
            "Insight 5",
            "BBRv2 fills more of a buffer beyond 5 BDP",
        )
        .number(
            "its drop-tail occupancy in 6 and 7 BDP over that in 4",
            HIGHER,
            |it, on| {
                let occupancy = |buffer| it.main.mean(on, &[BBR2, DROP_TAIL, buffer], OCCUPANCY);
                occupancy(ABOVE_FIVE_BDP).over(occupancy(FOUR_BDP))
            },
        ),
        Of::new(
            "bbr2-red",
            "Insight 6",
            "BBRv2 is unfair to loss-based flows under RED",
        )
        .number("the mean Jain index", UNFAIR, |it, on| {
            it.main.mean(on, &[BBR2_MIXED, RED], JAIN)
        })
        .share("BBRv2's share", Above(0.5), |it, on| {
            it.main.mean(on, &[BBR2_MIXED, RED], FIRST_HALFS_SHARE)
        }),
    ]
}

fn of_the_figures() -> Vec<Of> {
    let deep_jain = |it: &Grids, on| it.main.mean(on, &[BBR1, DROP_TAIL, SEVEN_BDP], JAIN);
    vec![
        Of::new(
            "model-rtt-unfair",
            "Figure 6",
            "In the model, BBRv1 flows share a deep buffer unfairly",
        )
        .only(&[Source::PaperModel])
        .number("the Jain index in 7 BDP of drop-tail", UNFAIR, deep_jain),
        Of::new(
            "linux-rtt-fair",
            "Figure 6",
            "Real BBRv1 flows share it fairly",
        )
        .only(Source::LINUX)
        .number("the Jain index in 7 BDP of drop-tail", FAIR, deep_jain),
        Of::new(
            "red-utilization",
            "Figure 9",
            "CUBIC and Reno use most of the link under RED",
        )
        .share("their mean utilization", AtLeast(0.9), |it, on| {
            it.main.mean(on, &[LOSS_BASED, RED], UTILIZATION)
        }),
        Of::new(
            "model-jitter",
            "Figure 10",
            "The model fails to predict jitter",
        )
        .only(&[Source::PaperModel])
        .share(
            "its mean jitter's error against the simulator",
            Above(TOLERANCE),
            |it, on| {
                let jitter = |source| it.main.mean(source, &[], JITTER);
                jitter(on)
                    .over(jitter(Source::Simulator))
                    .map(|ratio| (ratio - 1.0).abs())
            },
        ),
        Of::new(
            "short-rtt",
            "Figures 13-16",
            "Short RTTs confirm the results",
        )
        .only(&[Source::PaperModel, Source::LinuxModel, Source::Simulator])
        .share("BBRv1's highest loss", CONSIDERABLE_LOSS, |it, on| {
            it.short_rtt.highest(on, &[BBR1], LOSS)
        })
        .share(
            "the loss-based share beside it in 1 BDP",
            NEAR_STARVATION,
            |it, on| {
                it.short_rtt
                    .mean(on, &[BBR1_MIXED, SHORT_ONE_BDP], LOSS_BASED_SHARE)
            },
        )
        .share("the lowest utilization with it", FULL, |it, on| {
            it.short_rtt.lowest(on, &[WITH_BBR1], UTILIZATION)
        })
        .number(
            "the Jain index of BBRv2 and loss-based under RED",
            UNFAIR,
            |it, on| it.short_rtt.mean(on, &[BBR2_MIXED, RED], JAIN),
        ),
    ]
}

#[cfg(test)]
mod tests {
    use cc_core::summary::{FlowSummary, Summary};

    use super::*;
    use crate::lab::papers::{
        claim::testing::{assert_all, assert_documented},
        findings::Scenario,
        scherrer::grid::{GRID, SHORT_RTT},
        verdict::Verdict,
    };

    const SOURCES: &[Source] = &[Source::PaperModel, Source::Simulator];

    fn made_up(invent: fn(Source, &Scenario, &mut Summary)) -> Grids {
        Grids {
            main: Findings::made_up(GRID.source, SOURCES, invent),
            short_rtt: Findings::made_up(SHORT_RTT.source, SOURCES, invent),
        }
    }

    fn fill(summary: &mut Summary, [jain, share, loss, occupancy, utilization, jitter]: [f64; 6]) {
        let flow = |bps| FlowSummary {
            throughput_bps: Some(bps),
            jitter_s: Some(jitter),
            ..FlowSummary::default()
        };
        (summary.jain, summary.flows) = (Some(jain), vec![flow(share), flow(1.0 - share)]);
        let link = &mut summary.links[0];
        link.loss = Some(loss);
        link.queue_occupancy = Some(occupancy);
        link.utilization = Some(utilization);
    }

    #[test]
    fn each_claim_can_hold_fail_and_be_undecided() {
        let agreeing = made_up(|source, scenario, summary| {
            let is = |choice| scenario.passes(&[choice]);
            let (is_model, deep) = (source == Source::PaperModel, is(ABOVE_FIVE_BDP) && !is(RED));
            let jitter = if is_model { 1e-5 } else { 1e-3 };
            let [jain, share, loss, occupancy] = match () {
                () if is(BBR1) && deep => [if is_model { 0.7 } else { 0.99 }, 0.5, 0.0, 0.8],
                () if is(WITH_BBR1) && deep => [0.9, 0.6, 0.0, 0.9],
                () if is(WITH_BBR1) => [0.5, 0.97, 0.2, 0.9],
                () if is(RED) => [0.7, 0.8, 0.01, 0.01],
                () => [0.99, 0.5, 0.005, if deep { 0.6 } else { 0.3 }],
            };
            fill(summary, [jain, share, loss, occupancy, 1.0, jitter]);
        });
        let contrary = made_up(|source, scenario, summary| {
            let is = |choice| scenario.passes(&[choice]);
            let is_fair = is(RED) || (is(BBR1) && source == Source::PaperModel);
            fill(
                summary,
                [if is_fair { 1.0 } else { 0.6 }, 0.5, 0.03, 0.4, 0.8, 1e-3],
            );
        });
        assert_all(&claims(), &agreeing, SOURCES, Verdict::Holds);
        assert_all(&claims(), &contrary, SOURCES, Verdict::DoesNotHold);
        assert_all(&claims(), &Grids::default(), SOURCES, Verdict::Undecided);
    }

    #[test]
    fn the_docs_have_these_claims() {
        assert_documented(
            &claims(),
            include_str!("../../../../../docs/papers/scherrer.md"),
        );
    }
}
