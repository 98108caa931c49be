//! What Mozo et al. claim. ERICA stands in for BFYZ, which is not implemented.

use cc_model::bneck::{
    Reach::{self, Lan, Wan},
    Size::{self, Big, Medium, Small},
    experiment::{
        Convergence,
        Protocol::{self, BNeck, Erica, Rcp},
        Sample,
    },
};

use super::{
    churn::Variation,
    convergence::{Point, SIZES},
};
use crate::lab::papers::{
    claim::{
        Bound::{Above, AtLeast, AtMost, Below},
        Claim, HIGHER, LOWER, TOLERANCE, about,
    },
    quantity::Quantity,
};

#[derive(Default)]
pub(super) struct Experiments {
    pub(super) points: Vec<Point>,
    pub(super) variations: Vec<Variation>,
}

type OfEnd = fn(&Convergence) -> f64;
const LEVELS: OfEnd = |end| end.levels.into();
const RTT_S: OfEnd = |end| end.typical_rtt_s;

type OfSample = fn(&Sample) -> Option<f64>;
const SOURCE_ERROR: OfSample = |sample| Some(sample.source_error?.mean);
const LINK_ERROR: OfSample = |sample| Some(sample.link_error?.mean);
const QUEUE_S: OfSample = |sample| Some(sample.queue_s);
const PACKETS: OfSample = |sample| Some(sample.control_packets_per_s);

impl Experiments {
    /// A figure of each run of Experiment 1 that is `chosen`.
    fn ends(&self, chosen: impl Fn(&Point) -> bool, figure: OfEnd) -> Vec<Quantity> {
        let points = self.points.iter().filter(|point| chosen(point));
        points
            .map(|point| Quantity::of(figure(&point.end)))
            .collect()
    }

    fn end(&self, network: (Size, Reach, usize), figure: OfEnd) -> Quantity {
        Quantity::mean(self.ends(|it| (it.size, it.reach, it.sessions) == network, figure))
    }

    /// A figure of each sample of Experiment 2 that has it.
    fn samples(&self, name: &str, protocol: Protocol, figure: OfSample) -> Vec<Quantity> {
        let variation = self.variations.iter().filter(|it| it.name == name);
        let runs = variation
            .flat_map(Variation::by_protocol)
            .filter(|run| run.0 == protocol);
        runs.flat_map(|run| run.1)
            .filter_map(figure)
            .map(Quantity::of)
            .collect()
    }

    fn peak(&self, name: &str, protocol: Protocol, figure: OfSample) -> Quantity {
        Quantity::highest(self.samples(name, protocol, figure))
    }

    fn last(&self, name: &str, protocol: Protocol, figure: OfSample) -> Quantity {
        self.samples(name, protocol, figure)
            .pop()
            .unwrap_or_default()
    }

    /// Pearson's, of the levels and the time to quiescence on WANs.
    fn correlation(&self) -> f64 {
        let mean = |figure: &dyn Fn(f64, f64) -> f64| {
            let ends = self
                .points
                .iter()
                .filter(|it| it.reach == Wan)
                .map(|it| it.end);
            let values = Vec::from_iter(ends.map(|end| figure(LEVELS(&end), end.quiescence_s)));
            values.iter().sum::<f64>() / values.len() as f64
        };
        let (levels, time_s) = (mean(&|x, _| x), mean(&|_, y| y));
        let variances = mean(&|x, _| (x - levels).powi(2)) * mean(&|_, y| (y - time_s).powi(2));
        mean(&|x, y| (x - levels) * (y - time_s)) / variances.sqrt()
    }
}

type Of = Claim<Experiments>;

pub(super) fn claims() -> Vec<Of> {
    [convergence(), churn()].into_iter().flatten().collect()
}

fn convergence() -> Vec<Of> {
    let one_level = |point: &Point| point.end.levels == 1;
    let levels_at =
        |size, sessions| move |it: &Experiments, _| it.end((size, Wan, sessions), LEVELS);
    vec![
        Of::new(
            "exact",
            "Theorem 4",
            "B-Neck ends at the max-min rates within 4 x levels x RTT",
        )
        .share(
            "the share of runs with other rates",
            AtMost(0.0),
            |it, _| Quantity::mean(it.ends(|_| true, |end| (!end.agrees).into())),
        )
        .share("the longest time over the bound", AtMost(1.0), |it, _| {
            Quantity::highest(it.ends(|_| true, |end| end.quiescence_s / end.bound_s))
        }),
        Of::new(
            "one-level",
            "Figure 7",
            "There is one level up to 1,000, 10,000 and 100,000 sessions",
        )
        .number("the count on Small", AtMost(1.0), levels_at(Small, 1000))
        .number("that on Medium", AtMost(1.0), levels_at(Medium, 10_000))
        .number("that on Big", AtMost(1.0), levels_at(Big, 100_000)),
        Of::new("levels-off", "Figure 7", "Small levels off at about 100")
            .number(
                "the count at 30,000 sessions",
                about(100.0),
                levels_at(Small, 30_000),
            )
            .number("that at 100,000", about(100.0), levels_at(Small, 100_000)),
        Of::new(
            "lan-rtt",
            "Figure 8",
            "With one level, a LAN's RTT is about 30 µs",
        )
        .time("its mean", about(30e-6), move |it, _| {
            Quantity::mean(it.ends(|point| point.reach == Lan && one_level(point), RTT_S))
        }),
        Of::new(
            "lan-rtt-grows",
            "Figure 8",
            "It grows once control packets queue",
        )
        .number(
            "that of 30,000 sessions on Small over that of 100",
            HIGHER,
            |it, _| {
                it.end((Small, Lan, 30_000), RTT_S)
                    .over(it.end((Small, Lan, 100), RTT_S))
            },
        ),
        Of::new(
            "wan-rtt-constant",
            "Figure 8",
            "A WAN's RTT rises by no more than about 30%",
        )
        .share(
            "its widest range on a network",
            AtMost(0.3 * (1.0 + TOLERANCE)),
            |it, _| {
                Quantity::highest(SIZES.map(|size| {
                    let rtts = || it.ends(|point| (point.size, point.reach) == (size, Wan), RTT_S);
                    let ratio = Quantity::highest(rtts()).over(Quantity::lowest(rtts()));
                    ratio.map(|ratio| ratio - 1.0)
                }))
            },
        ),
        Of::new("wan-rtt", "Figure 8", "With one level, it is about 2.5 ms").time(
            "its mean",
            about(2.5e-3),
            move |it, _| {
                Quantity::mean(it.ends(|point| point.reach == Wan && one_level(point), RTT_S))
            },
        ),
        Of::new(
            "quiescence",
            "Figure 9",
            "With one level, quiescence takes about 1.5 RTT",
        )
        .number(
            "the mean time over the longest RTT",
            about(1.5),
            move |it, _| Quantity::mean(it.ends(one_level, |end| end.quiescence_s / end.rtt_s)),
        ),
        Of::new(
            "linear-in-levels",
            "Figure 9",
            "On a WAN, that time grows linearly with the levels",
        )
        .number("their correlation", AtLeast(0.9), |it, _| {
            Quantity::of(it.correlation())
        }),
        Of::new(
            "same-packets",
            "Figure 9",
            "A LAN and a WAN need nearly the same packets",
        )
        .number(
            "the highest ratio of a LAN's to a WAN's",
            about(1.0),
            |it, _| {
                let lans = it.points.iter().filter(|point| point.reach == Lan);
                Quantity::highest(lans.map(|lan| {
                    let packets = |reach| {
                        it.end((lan.size, reach, lan.sessions), |end| {
                            end.control_packets as f64
                        })
                    };
                    packets(Lan).over(packets(Wan))
                }))
            },
        ),
    ]
}

fn churn() -> Vec<Of> {
    let error_over_rcps = |protocol| {
        move |it: &Experiments, _| {
            let size: OfSample = |sample| SOURCE_ERROR(sample).map(f64::abs);
            let error = |protocol| Quantity::mean(it.samples("2a", protocol, size));
            error(protocol).over(error(Rcp))
        }
    };
    let queue_over = |rival| {
        move |it: &Experiments, _| {
            it.peak("2b", BNeck, QUEUE_S)
                .over(it.peak("2b", rival, QUEUE_S))
        }
    };
    let last_traffic = |protocol| {
        move |it: &Experiments, _| {
            it.last("2c", protocol, PACKETS)
                .over(it.peak("2c", protocol, PACKETS))
        }
    };
    vec![
        Of::new(
            "accuracy",
            "Figure 10",
            "B-Neck and ERICA are more accurate than RCP",
        )
        .number(
            "B-Neck's absolute error at sources over RCP's",
            LOWER,
            error_over_rcps(BNeck),
        )
        .number("ERICA's over RCP's", LOWER, error_over_rcps(Erica)),
        Of::new("erica-upwards", "Figure 10", "ERICA errs upwards").share(
            "its mean error at sources",
            Above(0.0),
            |it, _| Quantity::mean(it.samples("2a", Erica, SOURCE_ERROR)),
        ),
        Of::new(
            "no-overshoot",
            "Figures 10 and 12",
            "B-Neck never overloads the bottlenecks on average",
        )
        .share("their highest mean error in 2a", AtMost(0.0), |it, _| {
            it.peak("2a", BNeck, LINK_ERROR)
        })
        .share("that in 2c", AtMost(0.0), |it, _| {
            it.peak("2c", BNeck, LINK_ERROR)
        }),
        Of::new(
            "shortest-queues",
            "Figure 11",
            "B-Neck keeps queues shorter than its rivals do",
        )
        .number("its longest over ERICA's", LOWER, queue_over(Erica))
        .number("that over RCP's", LOWER, queue_over(Rcp)),
        Of::new(
            "bounded-queues",
            "5.2",
            "They stay within 3% of what a link sends in a second",
        )
        .time("the longest in 2b", AtMost(0.03), |it, _| {
            it.peak("2b", BNeck, QUEUE_S)
        }),
        Of::new(
            "reaches-rates",
            "Figure 12",
            "B-Neck quickly comes near the max-min rates",
        )
        .share(
            "the size of its last mean error at sources",
            AtMost(0.1),
            |it, _| it.last("2c", BNeck, SOURCE_ERROR).map(f64::abs),
        ),
        Of::new(
            "conservative",
            "Figure 12",
            "It is more conservative than its rival",
        )
        .share(
            "its highest mean error at bottlenecks less ERICA's",
            Below(0.0),
            |it, _| {
                it.peak("2c", BNeck, LINK_ERROR)
                    .minus(it.peak("2c", Erica, LINK_ERROR))
            },
        ),
        Of::new(
            "traffic-falls",
            "Figure 13",
            "Its traffic falls dramatically, and its rival's stays",
        )
        .share(
            "its last rate over its peak",
            AtMost(TOLERANCE),
            last_traffic(BNeck),
        )
        .share("ERICA's", AtLeast(1.0 - TOLERANCE), last_traffic(Erica)),
        Of::new(
            "less-traffic",
            "Figure 13",
            "It always sends less than its rival",
        )
        .number(
            "the highest ratio of its packets to ERICA's",
            Below(1.0),
            |it, _| {
                let [ours, theirs] = [BNeck, Erica].map(|by| it.samples("2c", by, PACKETS));
                Quantity::highest(
                    ours.into_iter()
                        .zip(theirs)
                        .map(|(ours, theirs)| ours.over(theirs)),
                )
            },
        ),
    ]
}

#[cfg(test)]
mod tests {
    use cc_model::bneck::{TransitStub, experiment::Spread};

    use super::*;
    use crate::lab::papers::{
        claim::testing::{assert_all, assert_documented},
        mozo::{churn, convergence},
        source::Source,
        verdict::Verdict,
    };

    const SOURCES: &[Source] = &[Source::Protocols];

    /// `end` gives a network's levels, RTT, time to quiescence and packets. `sample` gives a
    /// protocol's error, queue, and first and last traffic.
    fn made_up(
        end: fn(Size, Reach, usize) -> [f64; 4],
        sample: fn(Protocol) -> [f64; 4],
    ) -> Experiments {
        let point = |it: TransitStub| {
            let [levels, rtt_s, quiescence_s, packets] = end(it.size, it.reach, it.sessions);
            Point::new(
                &it,
                Convergence {
                    levels: levels as u32,
                    quiescence_s,
                    bound_s: 4.0 * levels * rtt_s,
                    rtt_s,
                    typical_rtt_s: rtt_s,
                    control_packets: packets as u64,
                    probe_cycles: 1,
                    agrees: true,
                },
            )
        };
        let run = |protocol| {
            let [mean, queue_s, first, last] = sample(protocol);
            let error = Some(Spread {
                mean,
                ..Spread::default()
            });
            Vec::from([first, last].map(|control_packets_per_s| Sample {
                time_s: 0.0,
                sessions: 1,
                source_error: error,
                link_error: error,
                queue_s,
                control_packets_per_s,
            }))
        };
        let variation = |(name, churn)| Variation {
            name,
            churn,
            runs: Protocol::ALL.map(run).to_vec(),
        };
        Experiments {
            points: convergence::networks(false, 1)
                .into_iter()
                .map(point)
                .collect(),
            variations: churn::variations(false, 1).map(variation).into(),
        }
    }

    #[test]
    fn each_claim_can_hold_fail_and_be_undecided() {
        let agreeing = made_up(
            |size, reach, sessions| {
                let is_crowded = size == Small && sessions > 10_000;
                let levels = if is_crowded { 100.0 } else { 1.0 };
                let rtt_s = if reach == Wan { 2.5e-3 } else { 30e-6 * levels };
                [levels, rtt_s, 1.5 * levels * rtt_s, 1e3]
            },
            |protocol| match protocol {
                BNeck => [-0.01, 0.02, 5.0, 0.0],
                Erica => [0.05, 0.5, 9.0, 9.0],
                Rcp => [0.5, 2.0, 0.0, 0.0],
            },
        );
        let contrary = made_up(
            |_, reach, sessions| {
                let (levels, time_s) = if sessions == 100 {
                    (1.0, 9.0)
                } else {
                    (5.0, 1.0)
                };
                match reach {
                    Wan => [levels, 0.1 * levels, time_s, 1e3],
                    Lan => [levels, 1e-3, time_s, 4e3],
                }
            },
            |protocol| match protocol {
                BNeck => [0.5, 1.0, 9.0, 9.0],
                _ => [-0.1, 0.1, 5.0, 5.0],
            },
        );
        assert_all(&claims(), &agreeing, SOURCES, Verdict::Holds);
        assert_all(&claims(), &contrary, SOURCES, Verdict::DoesNotHold);
        assert_all(
            &claims(),
            &Experiments::default(),
            SOURCES,
            Verdict::Undecided,
        );
    }

    #[test]
    fn the_docs_have_these_claims() {
        assert_documented(
            &claims(),
            include_str!("../../../../../docs/papers/mozo.md"),
        );
    }
}
