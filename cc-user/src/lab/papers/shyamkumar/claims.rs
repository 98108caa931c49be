//! What Shyamkumar claims. The link has 1 Mbit/s unless a claim says otherwise.

use crate::lab::papers::{
    claim::{
        Bound::{Above, AtLeast, AtMost, Between},
        Claim, HIGHER,
    },
    findings::{Findings, Metric, QUEUE_DELAY, UTILIZATION},
    quantity::Quantity,
    source::Source,
};

pub(super) const RATE: &str = "1Mbit";
const STOCK: &str = "bbr1";
// The paper's 100 ms and 1 s, and its longest delay, each with its first link's 10 ms.
const SHORT: &str = "110ms";
const LONG: &str = "1010ms";
const LONGEST: &str = "1510ms";

/// A figure at one variant of ProbeRTT, rate and delay.
pub(super) fn at(found: &Findings, on: Source, point: [&str; 3], metric: Metric) -> Quantity {
    let [variant, rate, delay] = point.map(|value| [value]);
    let filter = [
        ("mix", &variant[..]),
        ("link.rate", &rate),
        ("link.delay", &delay),
    ];
    found.mean(on, &filter, metric)
}

fn utilization(found: &Findings, on: Source, variant: &str, delay: &str) -> Quantity {
    at(found, on, [variant, RATE, delay], UTILIZATION)
}

type Of = Claim<Findings>;

pub(super) fn claims() -> Vec<Of> {
    let stock = |it: &Findings, on| utilization(it, on, STOCK, LONG);
    vec![
        Of::new(
            "decay",
            "Figures 2 and 5",
            "Utilization falls off from about 100 ms of delay",
        )
        .share("that at 110 ms", AtLeast(0.9), |it, on| {
            utilization(it, on, STOCK, SHORT)
        })
        .share("that at 1010 ms", AtMost(0.9), stock),
        Of::new("at-one-second", "Figure 2", "It is 60 to 70% at 1 s")
            .only(Source::LINUX)
            .share("that at 1010 ms", Between(0.6, 0.7), stock),
        Of::new(
            "theorem",
            "Figure 5",
            "The theorem gives a little over 80% there",
        )
        .only(&[Source::Theorem2])
        .share("that at 1010 ms", Between(0.8, 0.85), stock),
        Of::new(
            "theorem-too-high",
            "Figure 5",
            "That is more than BBR achieves",
        )
        .only(Source::LINUX)
        .share(
            "the theorem's utilization less this source's",
            Above(0.0),
            move |it, on| stock(it, Source::Theorem2).minus(stock(it, on)),
        ),
        Of::new(
            "slower-links",
            "Figures 2 and 5",
            "Slower links fare slightly better",
        )
        .share(
            "the gain of 0.1 Mbit/s over 1 at 1010 ms",
            Above(0.0),
            move |it, on| at(it, on, [STOCK, "0.1Mbit", LONG], UTILIZATION).minus(stock(it, on)),
        ),
        Of::new(
            "constant-share",
            "6.5",
            "A constant share of time in ProbeRTT removes the decay",
        )
        .number(
            "its utilization at 1510 ms over that at 110",
            AtLeast(0.95),
            |it, on| {
                let fixed = |delay| utilization(it, on, "constant-share", delay);
                fixed(LONGEST).over(fixed(SHORT))
            },
        ),
        Of::new(
            "half-bdp",
            "6.5",
            "A window of half a BDP in ProbeRTT lessens it",
        )
        .share(
            "its lesser gain at 1010 and 1510 ms",
            Above(0.0),
            |it, on| {
                Quantity::lowest([LONG, LONGEST].map(|delay| {
                    utilization(it, on, "half-bdp", delay).minus(utilization(it, on, STOCK, delay))
                }))
            },
        ),
        Of::new("half-bdp-queue", "6.5", "That window may let a queue build")
            .only(Source::LINUX)
            .number(
                "its queueing delay at 1010 ms over stock's",
                HIGHER,
                |it, on| {
                    let delay = |variant| at(it, on, [variant, RATE, LONG], QUEUE_DELAY);
                    delay("half-bdp").over(delay(STOCK))
                },
            ),
    ]
}

#[cfg(test)]
mod tests {
    use cc_core::units::parse_time_s;

    use super::*;
    use crate::lab::papers::{
        claim::testing::{assert_all, assert_documented},
        verdict::Verdict,
    };

    const SOURCES: &[Source] = &[Source::Theorem2, Source::Simulator];

    /// `invent` gives the utilization that is lost for each second of delay, and the queue.
    fn made_up(invent: fn(Source, &str, &str) -> (f64, f64)) -> Findings {
        let sweep = include_str!("../../../../../testbed/scenarios/shyamkumar/long-paths.toml");
        Findings::made_up(sweep, SOURCES, |source, scenario, summary| {
            let value = |key| scenario.value(key).unwrap();
            let (decay, queue_s) = invent(source, value("mix"), value("link.rate"));
            let delay_s = parse_time_s(value("link.delay")).unwrap();
            summary.links[0].utilization = Some(1.0 - decay * delay_s);
            summary.links[0].queue_delay_s = Some(queue_s);
        })
    }

    #[test]
    fn each_claim_can_hold_fail_and_be_undecided() {
        let agreeing = made_up(|source, variant, rate| match (source, variant, rate) {
            (_, "constant-share", _) => (0.0, 0.1),
            (_, "half-bdp", _) => (0.1, 0.5),
            (_, _, "0.1Mbit") => (0.15, 0.1),
            (Source::Theorem2, ..) => (0.18, 0.1),
            _ => (0.35, 0.1),
        });
        let contrary = made_up(|_, variant, _| (if variant == STOCK { 0.0 } else { 0.3 }, 0.1));
        assert_all(&claims(), &agreeing, SOURCES, Verdict::Holds);
        assert_all(&claims(), &contrary, SOURCES, Verdict::DoesNotHold);
        assert_all(&claims(), &Findings::default(), SOURCES, Verdict::Undecided);
    }

    #[test]
    fn the_docs_have_these_claims() {
        assert_documented(
            &claims(),
            include_str!("../../../../../docs/papers/shyamkumar.md"),
        );
    }
}
