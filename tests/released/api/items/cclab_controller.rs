//! `cclab::controller`
#![cfg_attr(rustfmt, rustfmt::skip)]

use aya::maps::MapData;
use cclab::controller::{
    Access, Algorithm, Change, Changes, DefaultChange, Error, Filter, FlowId, Instance, Kernel,
    Manifest, Namespace, Netns, Phase, Private, ProgramStats, Rates, Sample, Sampler, Socket,
    StateRow, Survey, Surveyor, allowed, available, is_bpffs_mounted, is_privileged, now_ns,
    public_name,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::net::{IpAddr, SocketAddr};
use std::os::fd::AsFd;
use std::path::Path;
use std::time::Duration;

const _: fn() -> u64 = now_ns;
const _: fn(&str) -> String = public_name;
const _: fn() -> cclab::controller::Result<Vec<String>> = allowed;
const _: fn() -> cclab::controller::Result<Vec<String>> = available;
const _: fn() -> bool = is_bpffs_mounted;
const _: fn() -> bool = is_privileged;

const _: fn(Phase) -> cc_common::Phase = |it| it;

const _: fn(Algorithm) -> cc_model::algorithm::Algorithm = |it| it;

const _: fn(StateRow) -> cc_model::trace::StateRow = |it| it;

fields!(DefaultChange { netns: Netns, from: String, to: String });
implements!(DefaultChange: Clone + Debug + Shareable + Unwinds);

variants!(Error {
    NeedsRoot(String), NoBtf { path: String, cause: std::io::Error }, Unsupported(String),
    Refused { program: String, cause: String, log: String }, BadObject(String),
    Conflict(String), System { action: String, cause: std::io::Error },
});
implements!(Error: Debug + std::error::Error + Display + Shareable);
const _: fn(&Error) -> bool = Error::is_gone;

fn same_result<T>(it: *mut cclab::controller::Result<T>) -> *mut Result<T, Error> { it }

implements!(Filter: Clone + Copy + Debug + Default + PartialEq + Eq + Shareable + Unwinds);
const _: fn(Filter, u32) -> Filter = Filter::netns;
const _: fn(Filter, u16) -> Filter = Filter::port;
const _: fn(Filter, IpAddr, u8) -> Filter = Filter::network;
const _: fn(&Filter, &FlowId) -> bool = Filter::matches;

exhaustive_struct!(FlowId { netns: u32, local: SocketAddr, remote: SocketAddr });
implements!(FlowId:
    Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash + Shareable + Unwinds
);
fn flow_id_of(socket: impl AsFd) -> cclab::controller::Result<FlowId> { FlowId::of(socket) }

implements!(Sample: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);
const _: fn(&Sample) -> u64 = Sample::time_ns;
const _: fn(&Sample) -> FlowId = Sample::flow;
const _: fn(&Sample) -> Option<u64> = Sample::cookie;
const _: fn(&Sample) -> Option<u32> = Sample::instance;
const _: fn(&Sample) -> Option<cc_common::Phase> = Sample::phase;
const _: fn(&Sample) -> u64 = Sample::bytes_acked;
const _: fn(&Sample) -> u32 = Sample::retransmitted;
const _: fn(&Sample) -> u32 = Sample::mss;
const _: fn(&Sample, u64) -> cc_model::trace::StateRow = Sample::state;

variants!(Change { Loaded, Replaced, Unchanged, Unloaded, NotLoaded });
implements!(Change: Clone + Copy + Debug + PartialEq + Eq + Serialize + Shareable + Unwinds);

fields!(Changes { algorithms: Vec<(String, Change)>, defaults: Vec<DefaultChange> });
implements!(Changes: Clone + Debug + Shareable + Unwinds);

implements!(Instance: Clone + Debug + Shareable + Unwinds);
const _: fn(&Instance) -> u32 = Instance::id;
const _: fn(&Instance) -> &str = Instance::name;
const _: fn(&Instance) -> &Manifest = Instance::manifest;
const _: fn(&Instance) -> bool = Instance::is_registered;
const _: fn(&Instance) -> bool = Instance::is_compatible;
const _: fn(&Instance) -> cclab::controller::Result<Vec<ProgramStats>> = Instance::program_stats;
const _: fn(&Instance) -> cclab::controller::Result<u64> = Instance::storage_failures;
const _: fn(&Instance, &str) -> cclab::controller::Result<MapData> = Instance::aya_map;

fields!(ProgramStats {
    hook: &'static str, verified_instructions: u32, runs: u64, run_time: Duration,
});
implements!(ProgramStats: Clone + Copy + Debug + Shareable + Unwinds);

implements!(Kernel: Debug + Shareable + Unwinds);
const _: fn(
    &Kernel,
    &[cc_model::algorithm::Algorithm],
    Option<usize>,
) -> cclab::controller::Result<Changes> = Kernel::load;
const _: fn(&Kernel, &[String]) -> cclab::controller::Result<Changes> = Kernel::unload;
const _: fn() -> cclab::controller::Result<Kernel> = Kernel::open;
const _: fn(&Kernel) -> &str = Kernel::build;
const _: fn(&Kernel) -> bool = Kernel::has_links;
const _: fn(&Kernel) -> cclab::controller::Result<Vec<Instance>> = Kernel::instances;
const _: fn(
    &Kernel,
    &cc_model::algorithm::Algorithm,
    Access,
) -> cclab::controller::Result<Private> = Kernel::load_private;
const _: fn(&Kernel, &[u8], &str, &[&str]) -> cclab::controller::Result<Private> =
    Kernel::load_object;

implements!(Private: Debug + Shareable + Unwinds);
const _: fn(&Private) -> &str = Private::name;
const _: fn(&Private) -> &Instance = Private::instance;

fields!(Manifest {
    format: u32, algorithm: String, version: String, build: String,
    params: BTreeMap<String, String>, private: bool,
});
implements!(Manifest:
    Clone + Debug + PartialEq + Eq + Serialize + DeserializeOwned + Shareable + Unwinds
);
const _: fn(&Manifest) -> Option<cc_model::algorithm::Algorithm> = Manifest::to_algorithm;

implements!(Netns: Clone + Debug + PartialEq + Eq + Display + Shareable + Unwinds);
const _: fn() -> cclab::controller::Result<Netns> = Netns::current;
const _: fn() -> cclab::controller::Result<Vec<Netns>> = Netns::all;
const _: fn(&Netns) -> u32 = Netns::inode;
const _: fn(&Netns) -> Option<&str> = Netns::name;
const _: fn(&Netns) -> &Path = Netns::path;
const _: fn(&Netns) -> bool = Netns::is_current;
const _: fn(&Netns) -> cclab::controller::Result<String> = Netns::default_algorithm;

fieldless_enum!(Access { Anyone, Privileged });
implements!(Access: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);
const _: fn(&cc_model::algorithm::Algorithm) -> Access = Access::usual;

implements!(Rates: Debug + Shareable + Unwinds);
const _: fn(&Instance) -> cclab::controller::Result<Rates> = Rates::of;
const _: fn(&Rates, &FlowId, u64, Duration) -> cclab::controller::Result<()> = Rates::assign;
const _: fn(&Rates, &FlowId) -> cclab::controller::Result<()> = Rates::clear;

implements!(Sampler: Shareable);
const _: fn(Duration, Filter) -> cclab::controller::Result<Sampler> = Sampler::new;
const _: fn(&mut Sampler, &Instance) -> cclab::controller::Result<()> = Sampler::watch;
fn sampler_retain(it: &mut Sampler, keep: impl Fn(&Instance) -> bool) { Sampler::retain(it, keep) }
async fn sampler_next(it: &mut Sampler) -> cclab::controller::Result<Vec<Sample>> {
    Sampler::next(it).await
}
fn sampler_next_is_send(it: &mut Sampler) -> impl Send { Sampler::next(it) }
const _: fn(&mut Sampler) -> cclab::controller::Result<Vec<Sample>> = Sampler::drain;
const _: fn(&Sampler) -> u64 = Sampler::dropped;
const _: fn(&Sampler) -> u32 = Sampler::pauses;
const _: fn(&mut Sampler) -> cclab::controller::Result<()> = Sampler::keep_alive;

fields!(Namespace {
    netns: Netns, default: String, default_instance: Option<u32>, sockets: Vec<Socket>,
});
implements!(Namespace: Clone + Debug + Shareable + Unwinds);

implements!(Socket: Clone + Copy + Debug + Shareable + Unwinds);
const _: fn(&Socket) -> &str = Socket::algorithm;
const _: fn(&Socket) -> &'static str = Socket::state;
const _: fn(&Socket) -> bool = Socket::is_listener;
const _: fn(&Socket) -> Sample = Socket::sample;

fields!(Survey { instances: Vec<Instance>, namespaces: Vec<Namespace> });
implements!(Survey: Clone + Debug + Shareable + Unwinds);
const _: fn(&Survey, Option<u32>) -> Option<&Instance> = Survey::instance;
fn survey_sockets(it: &Survey) -> impl Iterator<Item = &Socket> { Survey::sockets(it) }
fn survey_stale_defaults(it: &Survey) -> impl Iterator<Item = &Namespace> {
    Survey::stale_defaults(it)
}

implements!(Surveyor<'static>: Debug + Shareable + Unwinds);
fn surveyor_new<'a>(kernel: &'a Kernel) -> cclab::controller::Result<Surveyor<'a>> {
    Surveyor::new(kernel)
}
fn surveyor_survey<'a>(it: &mut Surveyor<'a>) -> cclab::controller::Result<Survey> {
    Surveyor::survey(it)
}
