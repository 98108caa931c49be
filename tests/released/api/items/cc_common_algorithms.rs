//! `cc_common::algorithms`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_common::algorithms::bbr_drain::BbrDrain;
use cc_common::algorithms::bbr_hsr::BbrHsr;
use cc_common::algorithms::bbr1::Bbr1;
use cc_common::algorithms::bbr2::Bbr2;
use cc_common::algorithms::bbr3::Bbr3;
use cc_common::algorithms::bbrplus::BbrPlus;
use cc_common::algorithms::bneck::Bneck;
use cc_common::algorithms::cubic::Cubic;
use cc_common::algorithms::htcp::Htcp;
use cc_common::algorithms::reno::Reno;
use cc_common::algorithms::tsunami::Tsunami;
use cc_common::algorithms::{ALL, Any};
use cc_common::catalog::Info;
use cc_common::{CaState, Event, Hooks, RateSample, Snapshot, Socket};
use std::fmt::Debug;

const _: &[&Info] = ALL;

variants!(Any {
    Bbr1(Bbr1), Bbr2(Bbr2), Bbr3(Bbr3), BbrDrain(BbrDrain), BbrPlus(BbrPlus), BbrHsr(BbrHsr),
    Tsunami(Tsunami), Reno(Reno), Cubic(Cubic), Htcp(Htcp), Bneck(Bneck),
});
implements!(Any: Clone + Copy + Debug + Shareable + Unwinds);
const _: fn(&str) -> Option<Any> = Any::new;
const _: fn(&Any) -> Hooks = Any::hooks;
fn any_init(it: &mut Any, sk: &mut impl Socket) { Any::init(it, sk) }
fn any_ssthresh(it: &mut Any, sk: &mut impl Socket) -> u32 { Any::ssthresh(it, sk) }
fn any_undo_cwnd(it: &mut Any, sk: &mut impl Socket) -> u32 { Any::undo_cwnd(it, sk) }
fn any_cong_avoid(it: &mut Any, sk: &mut impl Socket, acked: u32) { Any::cong_avoid(it, sk, acked) }
fn any_cong_control(it: &mut Any, sk: &mut impl Socket, rs: &impl RateSample) {
    Any::cong_control(it, sk, rs)
}
fn any_pkts_acked(it: &mut Any, sk: &mut impl Socket, acked: u32, rtt_us: i32) {
    Any::pkts_acked(it, sk, acked, rtt_us)
}
fn any_set_state(it: &mut Any, sk: &mut impl Socket, new: CaState) { Any::set_state(it, sk, new) }
fn any_cwnd_event(it: &mut Any, sk: &mut impl Socket, event: Event) {
    Any::cwnd_event(it, sk, event)
}
fn any_min_tso_segs(it: &Any, sk: &impl Socket) -> u32 { Any::min_tso_segs(it, sk) }
fn any_snapshot(it: &Any, sk: &impl Socket) -> Snapshot { Any::snapshot(it, sk) }

mod bbr1 {
    use cc_common::CongestionControl;
    use cc_common::algorithms::bbr1::{Bbr1, Rules};
    use std::fmt::Debug;

    implements!(Bbr1: Clone + Copy + Debug + Default + CongestionControl + Shareable + Unwinds);

    const _: Rules = Rules;
    implements!(Rules: Clone + Copy + Debug + Default + Shareable + Unwinds);
}

mod bbr2 {
    use cc_common::CongestionControl;
    use cc_common::algorithms::bbr2::{Bbr2, Rules};
    use std::fmt::Debug;

    implements!(Bbr2: Clone + Copy + Debug + Default + CongestionControl + Shareable + Unwinds);

    const _: Rules = Rules;
    implements!(Rules: Clone + Copy + Debug + Default + Shareable + Unwinds);
}

mod bbr3 {
    use cc_common::CongestionControl;
    use cc_common::algorithms::bbr3::{Bbr3, Rules};
    use std::fmt::Debug;

    implements!(Bbr3: Clone + Copy + Debug + Default + CongestionControl + Shareable + Unwinds);

    const _: Rules = Rules;
    implements!(Rules: Clone + Copy + Debug + Default + Shareable + Unwinds);
}

mod bbr_drain {
    use cc_common::CongestionControl;
    use cc_common::algorithms::bbr_drain::{BbrDrain, Rules};
    use std::fmt::Debug;

    implements!(BbrDrain: Clone + Copy + Debug + Default + CongestionControl + Shareable + Unwinds);

    const _: Rules = Rules;
    implements!(Rules: Clone + Copy + Debug + Default + Shareable + Unwinds);
}

mod bbrplus {
    use cc_common::CongestionControl;
    use cc_common::algorithms::bbrplus::{BbrPlus, Rules};
    use std::fmt::Debug;

    implements!(BbrPlus: Clone + Copy + Debug + Default + CongestionControl + Shareable + Unwinds);

    implements!(Rules: Clone + Copy + Debug + Default + Shareable + Unwinds);
}

mod bbr_hsr {
    use cc_common::CongestionControl;
    use cc_common::algorithms::bbr_hsr::{BbrHsr, Rules};
    use std::fmt::Debug;

    implements!(BbrHsr: Clone + Copy + Debug + Default + CongestionControl + Shareable + Unwinds);

    implements!(Rules: Clone + Copy + Debug + Default + Shareable + Unwinds);
}

mod tsunami {
    use cc_common::CongestionControl;
    use cc_common::algorithms::tsunami::{Rules, Tsunami};
    use std::fmt::Debug;

    implements!(Tsunami: Clone + Copy + Debug + Default + CongestionControl + Shareable + Unwinds);

    const _: Rules = Rules;
    implements!(Rules: Clone + Copy + Debug + Default + Shareable + Unwinds);
}

mod reno {
    use cc_common::CongestionControl;
    use cc_common::algorithms::reno::Reno;
    use std::fmt::Debug;

    const _: Reno = Reno;
    implements!(Reno: Clone + Copy + Debug + Default + CongestionControl + Shareable + Unwinds);
}

mod cubic {
    use cc_common::CongestionControl;
    use cc_common::algorithms::cubic::Cubic;
    use std::fmt::Debug;

    implements!(Cubic: Clone + Copy + Debug + Default + CongestionControl + Shareable + Unwinds);
}

mod htcp {
    use cc_common::CongestionControl;
    use cc_common::algorithms::htcp::Htcp;
    use std::fmt::Debug;

    implements!(Htcp: Clone + Copy + Debug + Default + CongestionControl + Shareable + Unwinds);
}

mod bneck {
    use cc_common::CongestionControl;
    use cc_common::algorithms::bneck::Bneck;
    use std::fmt::Debug;

    implements!(Bneck: Clone + Copy + Debug + Default + CongestionControl + Shareable + Unwinds);
}
