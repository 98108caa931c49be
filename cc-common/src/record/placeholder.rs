//! What the BPF object leaves open, for the loader to fill in from the running kernel.
//!
//! Rust has no CO-RE relocations. Instead the adapter emits loads and stores with offsets that no
//! real access has, and the loader rewrites each in place: to the field's true offset, or to a
//! move of a constant. At run time neither costs more than it would in C.

/// Offsets from here on stand for a [`KernelField`]. No structure that we touch is this large.
pub const FIELDS: i16 = 0x4000;
/// The offsets that each field owns, so that it can be read in parts.
pub const FIELD_BYTES: i16 = 16;
/// Offsets from here on stand for a [`Constant`].
pub const CONSTANTS: i16 = 0x6000;
/// Offsets from here on stand for the algorithm's parameters, in order.
pub const PARAMS: i16 = 0x7000;
/// The offset of the load of the argument before a hook's last.
pub const NEXT_TO_LAST_ARGUMENT: i16 = 0x7ffe;
/// The offset of the load of a hook's last argument. `cong_control` has had two and four.
pub const LAST_ARGUMENT: i16 = 0x7fff;
/// Helper numbers from here on stand for the kernel functions that the loader is given, in order.
pub const KFUNCS: i32 = 0x7000_0000;

/// A number that is known only at load time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constant {
    /// Jiffies per second.
    Hz,
    /// From a socket to its algorithm's state.
    StateOffset,
    /// Back from a BPF algorithm's operations to the id of the map that holds them.
    InstanceOffset,
    /// The id of the map whose sockets a walk reports.
    Instance,
}

impl Constant {
    pub const ALL: &[Self] = &[
        Self::Hz,
        Self::StateOffset,
        Self::InstanceOffset,
        Self::Instance,
    ];

    pub const fn placeholder(self) -> i16 {
        CONSTANTS + self as i16
    }
}

/// Declares [`KernelField`], and [`Field`] for the members of the first group. An object refers to
/// a member by its place in the list, so new ones go at the end.
macro_rules! fields {
    ({$($first:ident = $first_path:literal,)*} $($later:ident = $later_path:literal,)*) => {
        fields! {
            /// A member of a kernel structure.
            #[non_exhaustive]
            KernelField: $($first = $first_path,)* $($later = $later_path,)*
        }
        fields! {
            /// The members of [`KernelField`] that the first release had. It does not grow.
            Field: $($first = $first_path,)*
        }
    };
    ($(#[$attribute:meta])* $name:ident: $($field:ident = $path:literal,)*) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {
            $(#[doc = $path] $field,)*
        }

        impl $name {
            /// Every member, in the order of their placeholders.
            pub const ALL: &[Self] = &[$(Self::$field),*];

            /// The structure's name, then those of the members that lead to the field. An array
            /// on the way stands for its first element.
            pub fn path(self) -> &'static str {
                match self {
                    $(Self::$field => $path,)*
                }
            }

            /// The offset that stands for the member in an object.
            pub const fn placeholder(self) -> i16 {
                FIELDS + FIELD_BYTES * self as i16
            }

            /// Whether a kernel may lack the field, which then reads as 0.
            pub fn is_optional(self) -> bool {
                matches!(self, Self::LocalV6 | Self::RemoteV6)
            }
        }
    };
}

fields! {
    {
        Family = "sock_common.skc_family",
        TcpState = "sock_common.skc_state",
        LocalV4 = "sock_common.skc_rcv_saddr",
        RemoteV4 = "sock_common.skc_daddr",
        LocalV6 = "sock_common.skc_v6_rcv_saddr",
        RemoteV6 = "sock_common.skc_v6_daddr",
        LocalPort = "inet_sock.inet_sport",
        RemotePort = "sock_common.skc_dport",
        Cookie = "sock_common.skc_cookie.counter",
        Net = "sock_common.skc_net.net",
        PacingRate = "sock.sk_pacing_rate",
        MaxPacingRate = "sock.sk_max_pacing_rate",
        PacingStatus = "sock.sk_pacing_status",
        PacingShift = "sock.sk_pacing_shift",
        GsoMaxSize = "sock.sk_gso_max_size",
        CaState = "inet_connection_sock.icsk_ca_state",
        CaOps = "inet_connection_sock.icsk_ca_ops",
        NowUs = "tcp_sock.tcp_mstamp",
        NowNs = "tcp_sock.tcp_clock_cache",
        NextDepartureNs = "tcp_sock.tcp_wstamp_ns",
        DeliveredUs = "tcp_sock.delivered_mstamp",
        LastSendJiffies = "tcp_sock.lsndtime",
        Mss = "tcp_sock.mss_cache",
        Srtt = "tcp_sock.srtt_us",
        MinRtt = "tcp_sock.rtt_min.s.v",
        Delivered = "tcp_sock.delivered",
        Lost = "tcp_sock.lost",
        BytesAcked = "tcp_sock.bytes_acked",
        Retransmitted = "tcp_sock.total_retrans",
        PacketsOut = "tcp_sock.packets_out",
        SackedOut = "tcp_sock.sacked_out",
        LostOut = "tcp_sock.lost_out",
        RetransOut = "tcp_sock.retrans_out",
        MaxPacketsOut = "tcp_sock.max_packets_out",
        SndUna = "tcp_sock.snd_una",
        SndNxt = "tcp_sock.snd_nxt",
        AppLimited = "tcp_sock.app_limited",
        CwndLimited = "tcp_sock.is_cwnd_limited",
        Cwnd = "tcp_sock.snd_cwnd",
        CwndClamp = "tcp_sock.snd_cwnd_clamp",
        CwndCount = "tcp_sock.snd_cwnd_cnt",
        PriorCwnd = "tcp_sock.prior_cwnd",
        Ssthresh = "tcp_sock.snd_ssthresh",
        TlpHighSeq = "tcp_sock.tlp_high_seq",
        TlpRetrans = "tcp_sock.tlp_retrans",
        RateDelivered = "rate_sample.delivered",
        RateInterval = "rate_sample.interval_us",
        RatePriorDelivered = "rate_sample.prior_delivered",
        RateRtt = "rate_sample.rtt_us",
        RateLosses = "rate_sample.losses",
        RateAckedSacked = "rate_sample.acked_sacked",
        RatePriorInFlight = "rate_sample.prior_in_flight",
        RateAppLimited = "rate_sample.is_app_limited",
        RateAckDelayed = "rate_sample.is_ack_delayed",
        AckPackets = "ack_sample.pkts_acked",
        AckRtt = "ack_sample.rtt_us",
        OpsName = "tcp_congestion_ops.name",
        NetInode = "net.ns.inum",
        NetDefault = "net.ipv4.tcp_congestion_control",
        TaskNamespaces = "task_struct.nsproxy",
        NamespacesNet = "nsproxy.net_ns",
        WalkOutput = "bpf_iter_meta.seq",
    }
    TsoRttLog = "net.ipv4.sysctl_tcp_tso_rtt_log",
}
