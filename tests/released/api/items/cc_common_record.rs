//! `cc_common::record`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_common::record::{
    Address, AssignedRate, FORMAT, Filter, FlowKey, Listing, NO_PHASE, STORAGE_FAILURES, Sample,
    WATCHERS, Watch,
};
use std::fmt::Debug;
use std::hash::Hash;

const _: u32 = FORMAT;
const _: u32 = WATCHERS;
const _: u32 = STORAGE_FAILURES;
const _: u32 = NO_PHASE;

fn same_address(it: *mut Address) -> *mut [u32; 4] { it }

exhaustive_struct!(FlowKey {
    local: Address,
    remote: Address,
    netns: u32,
    local_port: u16,
    remote_port: u16,
});
implements!(FlowKey: Clone + Copy + Debug + Default + PartialEq + Eq + Hash + Shareable + Unwinds);

exhaustive_struct!(Sample {
    time_ns: u64,
    flow: FlowKey,
    cookie: u64,
    bandwidth: u64,
    pacing_rate: u64,
    bytes_acked: u64,
    instance: u32,
    phase: u32,
    min_rtt_us: u32,
    srtt_us_x8: u32,
    pacing_gain: u32,
    cwnd_gain: u32,
    cwnd: u32,
    in_flight: u32,
    inflight_hi: u32,
    inflight_lo: u32,
    delivered: u32,
    lost: u32,
    retransmitted: u32,
    mss: u32,
});
implements!(Sample: Clone + Copy + Debug + Default + PartialEq + Eq + Shareable + Unwinds);

exhaustive_struct!(Listing { sample: Sample, algorithm: [u64; 2], state: u64 });
implements!(Listing: Clone + Copy + Debug + Default + PartialEq + Eq + Shareable + Unwinds);
const _: u64 = Listing::DEFAULT;

exhaustive_struct!(Filter { network: Address, mask: Address, netns: u32, port: u32 });
implements!(Filter: Clone + Copy + Debug + Default + PartialEq + Eq + Shareable + Unwinds);
const _: fn(&Filter, &FlowKey) -> bool = Filter::matches;

exhaustive_struct!(Watch {
    until_ns: u64,
    interval_ns: u64,
    filter: Filter,
    instance: u32,
    owner: u32,
});
implements!(Watch: Clone + Copy + Debug + Default + PartialEq + Eq + Shareable + Unwinds);

exhaustive_struct!(AssignedRate { bytes_per_s: u64, until_ns: u64 });
implements!(AssignedRate: Clone + Copy + Debug + Default + PartialEq + Eq + Shareable + Unwinds);

mod placeholder {
    use cc_common::record::placeholder::{
        CONSTANTS, Constant, FIELD_BYTES, FIELDS, Field, KFUNCS, LAST_ARGUMENT, PARAMS,
    };
    use std::fmt::Debug;

    const _: i16 = FIELDS;
    const _: i16 = FIELD_BYTES;
    const _: i16 = CONSTANTS;
    const _: i16 = PARAMS;
    const _: i16 = LAST_ARGUMENT;
    const _: i32 = KFUNCS;

    fieldless_enum!(Constant { Hz, StateOffset, InstanceOffset, Instance });
    implements!(Constant: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);
    const _: &[Constant] = Constant::ALL;
    const _: fn(Constant) -> i16 = Constant::placeholder;
    const fn constant_placeholder(it: Constant) -> i16 { Constant::placeholder(it) }

    fieldless_enum!(Field {
        Family,
        TcpState,
        LocalV4,
        RemoteV4,
        LocalV6,
        RemoteV6,
        LocalPort,
        RemotePort,
        Cookie,
        Net,
        PacingRate,
        MaxPacingRate,
        PacingStatus,
        PacingShift,
        GsoMaxSize,
        CaState,
        CaOps,
        NowUs,
        NowNs,
        NextDepartureNs,
        DeliveredUs,
        LastSendJiffies,
        Mss,
        Srtt,
        MinRtt,
        Delivered,
        Lost,
        BytesAcked,
        Retransmitted,
        PacketsOut,
        SackedOut,
        LostOut,
        RetransOut,
        MaxPacketsOut,
        SndUna,
        SndNxt,
        AppLimited,
        CwndLimited,
        Cwnd,
        CwndClamp,
        CwndCount,
        PriorCwnd,
        Ssthresh,
        TlpHighSeq,
        TlpRetrans,
        RateDelivered,
        RateInterval,
        RatePriorDelivered,
        RateRtt,
        RateLosses,
        RateAckedSacked,
        RatePriorInFlight,
        RateAppLimited,
        RateAckDelayed,
        AckPackets,
        AckRtt,
        OpsName,
        NetInode,
        NetDefault,
        TaskNamespaces,
        NamespacesNet,
        WalkOutput,
    });
    implements!(Field: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);
    const _: fn(Field) -> i16 = Field::placeholder;
    const fn field_placeholder(it: Field) -> i16 { Field::placeholder(it) }
    const _: fn(Field) -> bool = Field::is_optional;
    const _: &[Field] = Field::ALL;
    const _: fn(Field) -> &'static str = Field::path;
}
