//! A stream of samples from loaded algorithms.

use std::{
    collections::HashMap,
    os::fd::{AsFd, AsRawFd},
    time::Duration,
};

use aya::maps::{MapData, RingBuf};
use aya_log::EbpfLogger;
use cc_common::record::{self, WATCHERS, Watch};
use cc_core::trace::Observation;

use super::{
    error::{Doing, Error, Result, root_cause},
    flow::{Filter, Sample, decode, now_ns},
    instance::Instance,
    lock, object,
    sys::{Map, Plain},
};

/// Room for 58,000 samples, which is 0.3 s at 200,000 a second, or 38,000 with readings.
const RING_BYTES: u32 = 8 << 20;
/// How often [`Sampler::next`] looks at the ring.
const POLL: Duration = Duration::from_millis(10);
/// How long the kernel goes on sampling for a watcher that has gone silent.
const LEASE_NS: u64 = 5_000_000_000;
const RENEWAL_NS: u64 = LEASE_NS / 10;

/// Receives samples from any number of loaded algorithms.
///
/// A sample is taken when an ACK arrives, so an idle connection gives none. The kernel never waits
/// for the reader: what does not fit the ring is dropped and counted. Sampling stops when the value
/// is dropped, and pauses if it is not read for five seconds.
pub struct Sampler {
    ring: RingBuf<MapData>,
    ring_map: Map,
    request: Watch,
    subscriptions: Vec<Subscription>,
    /// What each instance declares, by its id. Its samples may outlast its subscription.
    declared: HashMap<u32, Observation>,
    renewed_ns: u64,
    /// By subscriptions that have ended.
    dropped: u64,
    pauses: u32,
}

impl Sampler {
    /// A sampler that takes one sample of each chosen connection in each `interval`, or one on
    /// every ACK if that is zero. It starts with [`Self::watch`].
    pub fn new(interval: Duration, filter: Filter) -> Result<Self> {
        let open = || {
            let map = object::ring(RING_BYTES)?;
            let data = MapData::from_fd(map.as_fd().try_clone_to_owned()?).map_err(root_cause)?;
            let ring = RingBuf::try_from(aya::maps::Map::RingBuf(data)).map_err(root_cause)?;
            std::io::Result::Ok((ring, map))
        };
        let (ring, ring_map) = open().doing("create a ring buffer for samples")?;
        Ok(Self {
            request: Watch {
                interval_ns: interval.as_nanos().try_into().unwrap_or(u64::MAX),
                filter: filter.0,
                owner: ring_map.id,
                ..Watch::default()
            },
            ring,
            ring_map,
            subscriptions: Vec::new(),
            declared: HashMap::new(),
            renewed_ns: now_ns(),
            dropped: 0,
            pauses: 0,
        })
    }

    /// Adds an algorithm's connections, present and future, unless they are watched already.
    pub fn watch(&mut self, instance: &Instance) -> Result<()> {
        let is_same = |known: &Subscription| known.instance.id() == instance.id();
        if !self.subscriptions.iter().any(is_same) {
            let subscription = Subscription::start(instance, self.request, &self.ring_map)?;
            self.subscriptions.push(subscription);
            self.declared
                .insert(instance.id(), instance.blank_observation());
        }
        Ok(())
    }

    /// Stops watching the algorithms for which `keep` is false.
    pub fn retain(&mut self, keep: impl Fn(&Instance) -> bool) {
        for ended in self
            .subscriptions
            .extract_if(.., |known| !keep(&known.instance))
        {
            self.dropped += ended.dropped();
        }
    }

    /// Waits for samples, and returns all that have arrived. Those of one connection are in order.
    /// Nothing is lost if the future is dropped.
    pub async fn next(&mut self) -> Result<Vec<Sample>> {
        loop {
            tokio::time::sleep(POLL).await;
            let samples = self.drain()?;
            if !samples.is_empty() {
                return Ok(samples);
            }
        }
    }

    /// Returns the samples that have arrived, without waiting.
    pub fn drain(&mut self) -> Result<Vec<Sample>> {
        self.keep_alive()?;
        // Bounded, since the kernel may write faster than we read.
        let most = RING_BYTES as usize / size_of::<record::Sample>();
        let mut samples = Vec::new();
        while samples.len() < most
            && let Some(bytes) = self.ring.next()
        {
            let declared = |of: &record::Sample| self.declared.get(&of.instance).copied();
            let decoded = decode(&bytes, |of| declared(of).unwrap_or_default());
            samples.extend(decoded.map(|(sample, own)| Sample(sample, own)));
        }
        Ok(samples)
    }

    /// How many samples the kernel has dropped, for want of room in the ring or of memory.
    pub fn dropped(&self) -> u64 {
        self.dropped
            + self
                .subscriptions
                .iter()
                .map(Subscription::dropped)
                .sum::<u64>()
    }

    /// How often sampling paused because nobody read. The samples not taken are not counted.
    pub fn pauses(&self) -> u32 {
        self.pauses
    }

    /// Keeps the samples coming without reading any. Reading does this too.
    pub fn keep_alive(&mut self) -> Result<()> {
        let now_ns = now_ns();
        if now_ns < self.renewed_ns + RENEWAL_NS {
            return Ok(());
        }
        self.renewed_ns = now_ns;
        let mut paused = false;
        for subscription in &mut self.subscriptions {
            if !subscription.renew().doing("renew a request for samples")? {
                paused = true;
                let fresh =
                    Subscription::start(&subscription.instance, self.request, &self.ring_map);
                match fresh {
                    Ok(fresh) => self.dropped += std::mem::replace(subscription, fresh).dropped(),
                    Err(error) if error.is_gone() => {}
                    Err(error) => return Err(error),
                }
            }
        }
        self.pauses += u32::from(paused);
        Ok(())
    }
}

/// One of an instance's places for watchers.
struct Subscription {
    instance: Instance,
    slot: u32,
    request: Watch,
    watches: Map,
    rings: Map,
    watched_until: Map,
    counters: Map,
    /// The slot's counter when we took it, and when we last knew it to be ours.
    counted: (u64, u64),
    logger: Option<EbpfLogger<&'static dyn log::Log>>,
}

impl Subscription {
    fn start(instance: &Instance, request: Watch, ring: &Map) -> Result<Self> {
        let _lock = Self::lock(instance)?;
        let watches = instance.map("WATCHES")?;
        let is_free = |slot: &u32| {
            watches
                .get(slot)
                .is_ok_and(|w: Watch| w.until_ns <= now_ns())
        };
        let slot = (0..WATCHERS).find(is_free).ok_or_else(|| {
            let name = instance.name();
            Error::Conflict(format!(
                "{WATCHERS} programs already sample {name}; stop one"
            ))
        })?;
        let counters = instance.map("COUNTERS")?;
        let counted = counters.get(&slot).doing("read a counter")?;
        let mut subscription = Self {
            instance: instance.clone(),
            slot,
            request: Watch {
                instance: instance.id(),
                ..request
            },
            watches,
            rings: instance.map("RINGS")?,
            watched_until: instance.map(".data.watched")?,
            counters,
            counted: (counted, counted),
            logger: Self::logger(instance),
        };
        let ring = ring.as_fd().as_raw_fd() as u32;
        let attached = subscription.rings.set(&slot, ring.bytes());
        attached
            .and_then(|()| subscription.extend())
            .doing("ask for samples")?;
        Ok(subscription)
    }

    /// A private algorithm goes without, so that a run leaves no file behind. Should two watchers
    /// take the same place there, one finds out at its next renewal and moves.
    fn lock(instance: &Instance) -> Result<Option<std::fs::File>> {
        let shared = !instance.manifest().private;
        shared.then(|| lock::acquire("watch")).transpose()
    }

    /// Reads the adapter's diagnostics, if anyone will see them.
    fn logger(instance: &Instance) -> Option<EbpfLogger<&'static dyn log::Log>> {
        let (_, init) = instance.programs.iter().find(|(hook, _)| *hook == "init")?;
        let wanted = log::log_enabled!(target: "cc_ebpf", log::Level::Debug);
        wanted.then(|| EbpfLogger::init_from_id(*init).ok())?
    }

    fn current(&self) -> Option<Watch> {
        let watch = self.watches.get::<Watch>(&self.slot).ok();
        watch.filter(|watch| watch.owner == self.request.owner)
    }

    /// Returns false if the request has lapsed, and may have been replaced.
    fn renew(&mut self) -> std::io::Result<bool> {
        if let Some(logger) = &mut self.logger {
            logger.flush();
        }
        self.counted.1 = self.counted.0 + self.dropped();
        let is_live = self
            .current()
            .is_some_and(|watch| now_ns() < watch.until_ns);
        if is_live {
            self.extend()?;
        }
        Ok(is_live)
    }

    fn extend(&mut self) -> std::io::Result<()> {
        self.request.until_ns = now_ns() + LEASE_NS;
        self.watches.set(&self.slot, self.request.bytes())?;
        self.watched_until.set(&0u32, self.request.until_ns.bytes())
    }

    fn dropped(&self) -> u64 {
        let count = self
            .current()
            .and_then(|_| self.counters.get(&self.slot).ok());
        count.unwrap_or(self.counted.1) - self.counted.0
    }
}

impl Drop for Subscription {
    /// A failure here only leaves the request to lapse by itself.
    fn drop(&mut self) {
        if let Some(logger) = &mut self.logger {
            logger.flush();
        }
        let _lock = Self::lock(&self.instance);
        // After a lapse, the same sampler may have taken the same place again.
        if self.current() == Some(self.request) {
            let _ = self.watches.set(&self.slot, Watch::default().bytes());
            let ends = (0..WATCHERS).filter_map(|slot| self.watches.get::<Watch>(&slot).ok());
            let until_ns = ends.map(|watch| watch.until_ns).max().unwrap_or(0);
            let _ = self.watched_until.set(&0u32, until_ns.bytes());
            let _ = self.rings.delete(&self.slot);
        }
    }
}
