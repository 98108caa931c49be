//! BBR', from section 3.1 of Zhang, "An Evaluation of BBR and its variants": the Down phase lasts
//! until the queue is gone, however long that takes.

use crate::{
    RateSample, Socket,
    bbr::v1::{self, Cycle, Model, Variant},
    catalog::{Conduct, Info, Param, params},
};

params! {
    extends v1::params::PARAMS;
    // The paper sets no limit; its simulator probes again after 7.
    DRAIN_LIMIT_RTTS = Param::count("drain_limit_rtts", 0, 0..=1000),
        "if not 0, probe again after draining in vain for this many RTTs";
}

pub type BbrDrain = v1::Bbr<Rules>;

#[derive(Clone, Copy, Debug, Default)]
pub struct Rules;

impl Variant for Rules {
    const INFO: &'static Info = &Info {
        name: "bbr_drain",
        about: "BBR': after each probe it slows down until its queue is gone. Less delay than \
                bbr1, but it yields to flows that keep the buffer full",
        conduct: Conduct::Fair,
        params: PARAMS.as_slice(),
    };

    #[inline(always)]
    fn update_cycle(
        &mut self,
        sk: &mut impl Socket,
        rs: &impl RateSample,
        cycle: &mut Cycle,
        model: &Model,
    ) {
        let limit_rtts = sk.param(DRAIN_LIMIT_RTTS);
        if cycle.index() != Cycle::DOWN {
            if cycle.is_phase_over(sk, rs, model) {
                cycle.advance(sk);
            }
        } else if model.is_drained(sk, rs.prior_in_flight()) {
            cycle.advance(sk);
        } else if limit_rtts > 0 && cycle.has_lasted(sk, model, limit_rtts) {
            cycle.start(sk, Cycle::UP);
        }
    }
}
