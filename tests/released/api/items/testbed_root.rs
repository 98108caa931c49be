//! `testbed`
#![cfg_attr(rustfmt, rustfmt::skip)]

use cc_model::scenario::Scenario;
use cc_model::trace::Recorder;
use cc_model::{BadInput, Outcome};
use std::ffi::OsStr;
use std::fmt::{Debug, Display};
use std::net::IpAddr;
use std::os::fd::AsFd;
use std::process::Command;
use std::time::Instant;
use testbed::{
    Builder, Clock, Error, MININET_SCRIPT, Observed, Observer, Plan, Shaping, Shell, Side, Socket,
    missing_tools,
};

const _: &str = MININET_SCRIPT;
const _: fn() -> Vec<&'static str> = missing_tools;

implements!(Clock: Clone + Copy + Debug + Shareable + Unwinds);
const _: fn(Clock) -> f64 = Clock::now_s;
const _: fn(Clock, u64) -> f64 = Clock::time_s;
const _: fn(Clock, f64) -> Instant = Clock::instant_at;

variants!(Error {
    Scenario(BadInput), NeedsRoot, Missing { program: &'static str, package: &'static str },
    System { action: String, source: std::io::Error }, Program(String),
    Observer(Box<dyn std::error::Error + Send + Sync>),
});
implements!(Error: Debug + std::error::Error + Display + From<BadInput> + Shareable);

fn same_observed(it: *mut Observed) -> *mut Result<(), Box<dyn std::error::Error + Send + Sync>> {
    it
}

const _: Option<&dyn Observer> = None;
fn observer_implies<T: Observer>() {
    fn is<T: Send>() {}
    is::<T>()
}

struct FullObserver;
impl Observer for FullObserver {
    fn prepare(&mut self, _: &Recorder) -> Observed { unreachable!() }
    fn begin(&mut self, _: Clock) -> Observed { unreachable!() }
    fn flow_starts(&mut self, _: usize, _: &Socket) -> Observed { unreachable!() }
    fn flow_stops(&mut self, _: usize) -> Observed { unreachable!() }
    fn sample(&mut self, _: &mut Recorder) -> Observed { unreachable!() }
    fn finish(&mut self, _: &mut Outcome) -> Observed { unreachable!() }
}

struct LeastObserver;
impl Observer for LeastObserver {}

fieldless_enum!(Builder { Netns, Mininet });
implements!(Builder: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);

implements!(Plan<'static>: Clone + Debug + Shareable + Unwinds);
fn plan_new<'a>(scenario: &'a Scenario, builder: Builder) -> Result<Plan<'a>, Error> {
    Plan::new(scenario, builder)
}
fn plan_shaped<'a>(
    scenario: &'a Scenario,
    builder: Builder,
    shaping: Shaping,
) -> Result<Plan<'a>, Error> {
    Plan::shaped(scenario, builder, shaping)
}
fn plan_give<'a>(it: &mut Plan<'a>, flow: usize, kernel_name: &str) {
    Plan::give(it, flow, kernel_name)
}
fn plan_keep_awake<'a>(it: &mut Plan<'a>, keep: bool) { Plan::keep_awake(it, keep) }
fn plan_run<'a>(it: &Plan<'a>, observers: &mut [&mut dyn Observer]) -> Result<Outcome, Error> {
    Plan::run(it, observers)
}

fieldless_enum!(Shaping { Auto, Netem, Emulator });
implements!(Shaping: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);

implements!(Shell: Debug + Shareable);
const _: fn(&Scenario) -> Result<Shell, Error> = Shell::open;
const _: fn(&Scenario, [u32; 2]) -> Result<Shell, Error> = Shell::join;
const _: fn(&mut Shell) = Shell::keep_awake;
const _: fn(&Shell, &str) -> Result<(), Error> = Shell::use_algorithm;
const _: fn(&Shell, Side) -> IpAddr = Shell::address;
const _: fn(&Shell, Side) -> String = Shell::entrance;
const _: fn(&Shell, Side, &OsStr) -> Result<Command, Error> = Shell::command;
const _: fn(&Shell, Side) -> bool = Shell::listens;
const _: fn(Shell) -> Result<Vec<String>, Error> = Shell::close;

fieldless_enum!(Side { Sender, Receiver });
implements!(Side: Clone + Copy + Debug + PartialEq + Eq + Shareable + Unwinds);

implements!(Socket: Debug + AsFd + Shareable + Unwinds);
const _: fn(&Socket) -> std::io::Result<u64> = Socket::cookie;
