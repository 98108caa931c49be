//! BBRPlus, from Algorithm 1 of Zhang, "An Evaluation of BBR and its variants": cycles of random
//! length, in which the Down phase lasts until the queue is gone or the cycle ends.

use crate::{
    RateSample, Socket,
    bbr::{
        random_below,
        v1::{self, Cycle, Model, Variant},
    },
    catalog::{Conduct, Info, Param, params},
};

params! {
    extends v1::params::PARAMS;
    CYCLE_MIN_RTTS = Param::count("cycle_min_rtts", 2, 2..=100),
        "shortest gain cycle, in RTTs";
    CYCLE_SPREAD_RTTS = Param::count("cycle_spread_rtts", 6, 0..=100),
        "most RTTs added to a cycle at random";
}

pub type BbrPlus = v1::Bbr<Rules>;

/// The cycle's clock runs from the start of the probe, not of each phase.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rules {
    /// The length drawn for this cycle.
    cycle_rtts: u8,
}

impl Variant for Rules {
    const INFO: &'static Info = &Info {
        name: "bbrplus",
        about: "BBRPlus: probes every 2 to 8 RTTs at random and drains its queue in between. \
                Like bbr1 it crowds out Reno and CUBIC in shallow buffers",
        conduct: Conduct::Fair,
        params: PARAMS.as_slice(),
    };

    #[inline(always)]
    fn start_cycle(&mut self, sk: &mut impl Socket, cycle: &mut Cycle) {
        let extra_rtts = random_below(sk, sk.param(CYCLE_SPREAD_RTTS) + 1);
        self.cycle_rtts = (sk.param(CYCLE_MIN_RTTS) + extra_rtts) as u8;
        cycle.start(sk, Cycle::UP);
    }

    #[inline(always)]
    fn update_cycle(
        &mut self,
        sk: &mut impl Socket,
        rs: &impl RateSample,
        cycle: &mut Cycle,
        model: &Model,
    ) {
        let loss = rs.losses() > 0;
        if cycle.has_lasted(sk, model, self.cycle_rtts.into()) {
            self.start_cycle(sk, cycle);
        } else if cycle.index() == Cycle::UP {
            if cycle.has_lasted(sk, model, 1) && (loss || model.is_filled(sk, rs)) {
                cycle.set_index(Cycle::DOWN);
            }
        } else if cycle.index() == Cycle::DOWN
            && !loss
            && model.is_drained(sk, rs.prior_in_flight())
        {
            cycle.set_index(Cycle::CRUISE);
        }
    }
}
