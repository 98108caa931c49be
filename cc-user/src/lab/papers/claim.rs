//! What a paper says, as conditions on figures. The criterion that people read is written from the
//! same conditions that decide.
//!
//! Where a paper gives no number, its words are read the same way for all papers: see [`about`],
//! [`LOWER`], [`HIGHER`], [`FAIR`] and [`UNFAIR`].

use cc_core::units::{show_number, show_share, show_time};

use super::{
    quantity::Quantity,
    source::Source,
    verdict::{Evidence, JudgedClaim, Judgement, Verdict},
};

/// How far a figure may be from one that a paper gives as approximate.
pub(super) const TOLERANCE: f64 = 0.25;
/// For the ratio of two figures that are not about the same.
pub(super) const LOWER: Bound = Bound::AtMost(1.0 - TOLERANCE);
pub(super) const HIGHER: Bound = Bound::AtLeast(1.0 + TOLERANCE);
/// The Jain index at which, of two flows, one has twice the other's rate.
const FAIR_JAIN: f64 = 0.9;
pub(super) const FAIR: Bound = Bound::AtLeast(FAIR_JAIN);
pub(super) const UNFAIR: Bound = Bound::Below(FAIR_JAIN);

pub(super) const fn about(value: f64) -> Bound {
    Bound::Between(value * (1.0 - TOLERANCE), value * (1.0 + TOLERANCE))
}

#[derive(Clone, Copy)]
pub(super) enum Bound {
    Below(f64),
    AtMost(f64),
    Between(f64, f64),
    AtLeast(f64),
    Above(f64),
}

impl Bound {
    fn admits(self, value: f64) -> bool {
        match self {
            Self::Below(limit) => value < limit,
            Self::AtMost(limit) => value <= limit,
            Self::Between(low, high) => (low..=high).contains(&value),
            Self::AtLeast(limit) => value >= limit,
            Self::Above(limit) => value > limit,
        }
    }

    fn words(self, show: Show) -> String {
        match self {
            Self::Below(limit) => format!("below {}", show(limit)),
            Self::AtMost(limit) => format!("at most {}", show(limit)),
            Self::Between(low, high) => format!("{} to {}", show(low), show(high)),
            Self::AtLeast(limit) => format!("at least {}", show(limit)),
            Self::Above(limit) => format!("above {}", show(limit)),
        }
    }
}

type Show = fn(f64) -> String;
type Measure<F> = Box<dyn Fn(&F, Source) -> Quantity>;

struct Condition<F> {
    figure: String,
    bound: Bound,
    show: Show,
    measure: Measure<F>,
}

/// A claim about the findings `F`. It holds if all its conditions do.
pub(super) struct Claim<F> {
    id: &'static str,
    place: &'static str,
    says: &'static str,
    /// The sources that it is about; `None` for all.
    only: Option<&'static [Source]>,
    conditions: Vec<Condition<F>>,
}

impl<F> Claim<F> {
    pub(super) fn new(id: &'static str, place: &'static str, says: &'static str) -> Self {
        Self {
            id,
            place,
            says,
            only: None,
            conditions: Vec::new(),
        }
    }

    pub(super) fn only(mut self, sources: &'static [Source]) -> Self {
        self.only = Some(sources);
        self
    }

    /// Adds a condition on a plain number.
    pub(super) fn number(
        mut self,
        figure: &str,
        bound: Bound,
        measure: impl Fn(&F, Source) -> Quantity + 'static,
    ) -> Self {
        self.conditions.push(Condition {
            figure: figure.to_owned(),
            bound,
            show: show_number,
            measure: Box::new(measure),
        });
        self
    }

    /// Adds a condition on a fraction.
    pub(super) fn share(
        self,
        figure: &str,
        bound: Bound,
        measure: impl Fn(&F, Source) -> Quantity + 'static,
    ) -> Self {
        self.number(figure, bound, measure).shown_by(show_share)
    }

    /// Adds a condition on seconds.
    pub(super) fn time(
        self,
        figure: &str,
        bound: Bound,
        measure: impl Fn(&F, Source) -> Quantity + 'static,
    ) -> Self {
        self.number(figure, bound, measure).shown_by(show_time)
    }

    fn shown_by(mut self, show: Show) -> Self {
        if let Some(last) = self.conditions.last_mut() {
            last.show = show;
        }
        self
    }

    pub(super) fn judge(&self, findings: &F, sources: &[Source]) -> JudgedClaim {
        let conditions = self.conditions.iter();
        let criterion =
            conditions.map(|it| format!("{} is {}", it.figure, it.bound.words(it.show)));
        let concerned = |source: &&Source| self.only.is_none_or(|only| only.contains(source));
        JudgedClaim {
            id: self.id,
            place: self.place,
            claim: self.says,
            criterion: Vec::from_iter(criterion).join("; "),
            verdicts: sources
                .iter()
                .filter(concerned)
                .map(|&source| self.judgement(findings, source))
                .collect(),
        }
    }

    fn judgement(&self, findings: &F, source: Source) -> Judgement {
        let evidence = Vec::from_iter(self.conditions.iter().map(|condition| {
            let quantity = (condition.measure)(findings, source);
            let decisive = quantity.value.filter(|_| quantity.is_whole);
            Evidence {
                figure: condition.figure.clone(),
                value: quantity.value,
                met: decisive.map(|value| condition.bound.admits(value)),
                runs_left_out: quantity.left_out.len(),
                shown: quantity.cell(condition.show),
            }
        }));
        let any = |met| evidence.iter().any(|it| it.met == met);
        let verdict = if any(Some(false)) {
            Verdict::DoesNotHold
        } else if any(None) {
            Verdict::Undecided
        } else {
            Verdict::Holds
        };
        Judgement {
            source: source.label(),
            verdict,
            evidence,
        }
    }
}

/// What each paper's tests ask of its claims.
#[cfg(test)]
pub(super) mod testing {
    use super::*;

    /// Checks that every claim gets `wanted` from every source that it is about, and from one at
    /// least.
    #[track_caller]
    pub(in crate::lab::papers) fn assert_all<F>(
        claims: &[Claim<F>],
        findings: &F,
        sources: &[Source],
        wanted: Verdict,
    ) {
        let judged = claims.iter().map(|claim| claim.judge(findings, sources));
        let others = Vec::from_iter(judged.filter(|claim| {
            claim.verdicts.is_empty() || claim.verdicts.iter().any(|it| it.verdict != wanted)
        }));
        assert!(others.is_empty(), "not all {wanted}: {others:#?}");
    }

    /// Checks that a page of the docs has the table of today's claims and criteria.
    #[track_caller]
    pub(in crate::lab::papers) fn assert_documented<F: Default>(claims: &[Claim<F>], page: &str) {
        for claim in claims {
            let judged = claim.judge(&F::default(), &[]);
            let row = format!(
                "| {} | {} | {} |",
                claim.place, claim.says, judged.criterion
            );
            assert!(page.contains(&row), "copy verdicts.md there for {row}");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_unmet_condition_refutes_and_an_unknown_one_leaves_the_claim_undecided() {
        let claim = Claim::<[Quantity; 2]>::new("id", "Figure 1", "It is so")
            .share("loss", about(0.08), |found, _| found[0].clone())
            .time("delay", Bound::Below(1.0), |found, _| found[1].clone());
        let judge = |found| claim.judge(&found, &[Source::Simulator]);
        let partial = Quantity::mean([Quantity::of(0.5), Quantity::leaving_out(3)]);
        for (loss, delay, verdict, figures) in [
            (0.09, Quantity::of(0.5), Verdict::Holds, "9%; 500 ms"),
            (0.09, Quantity::of(1.0), Verdict::DoesNotHold, "9%; 1 s"),
            (0.11, Quantity::of(None), Verdict::DoesNotHold, "11%; -"),
            (0.09, Quantity::of(f64::NAN), Verdict::Undecided, "9%; -"),
            (
                0.09,
                partial,
                Verdict::Undecided,
                "9%; 500 ms (1 run left out)",
            ),
        ] {
            let judged = judge([Quantity::of(loss), delay]);
            assert_eq!(judged.criterion, "loss is 6% to 10%; delay is below 1 s");
            let judgement = &judged.verdicts[0];
            assert_eq!(
                (judgement.verdict, &*judgement.figures()),
                (verdict, figures)
            );
        }
    }
}
