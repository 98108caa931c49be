//! Water-filling with a heap (Mozo et al., Figure 2), and bottleneck levels (Definition 4).

use std::{cmp::Reverse, collections::BinaryHeap};

use super::{Bandwidth, Network};

/// What one session gets, and why it gets no more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Share {
    /// Its max-min fair rate.
    pub rate: Bandwidth,
    /// The first of its bottlenecks; `None` if it gets all that it asks for.
    pub bottleneck: Option<u32>,
    /// The highest level among its bottlenecks. Its own demand counts as one of them.
    pub level: u32,
}

/// A link that is full.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bottleneck {
    /// The rate of the sessions that it restricts.
    pub rate: Bandwidth,
    /// One more than the highest level among the slower bottlenecks that it depends on.
    pub level: u32,
}

/// The max-min fair rates of a network.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Allocation {
    /// By session; `None` for an inactive one.
    pub shares: Vec<Option<Share>>,
    /// By link; `None` for one with room to spare.
    pub bottlenecks: Vec<Option<Bottleneck>>,
}

impl Allocation {
    /// The bottleneck level of the network; zero without sessions.
    pub fn levels(&self) -> u32 {
        let levels = self.shares.iter().flatten().map(|share| share.level);
        levels.max().unwrap_or(0)
    }

    /// A session's rate; zero for an inactive one.
    pub fn rate_bps(&self, session: usize) -> f64 {
        self.shares[session].map_or(0.0, |share| share.rate.bps())
    }
}

/// A link while the water rises.
#[derive(Clone, Default)]
struct Filling {
    spare: u64,
    /// The sessions that have no rate yet.
    rising: u64,
    /// The highest level among the sessions that have one.
    crossing_level: u32,
    /// The highest level among those, and among the sessions that they depend on.
    inherited_level: u32,
}

impl Filling {
    fn offer(&self) -> Option<Bandwidth> {
        self.spare.checked_div(self.rising).map(Bandwidth)
    }
}

struct Solver<'a> {
    network: &'a Network,
    links: Vec<Filling>,
    /// Offers only rise, so an entry is a lower bound that is refreshed when it comes up.
    offers: BinaryHeap<Reverse<(Bandwidth, u32)>>,
    allocation: Allocation,
}

impl Network {
    /// The max-min fair rates of the active sessions.
    pub fn solve(&self) -> Allocation {
        let mut by_demand: Vec<usize> = self.active().collect();
        by_demand.sort_by_key(|&session| Reverse(self.demands[session]));
        let (starts, members) = self.members();
        let mut solver = Solver::new(self);
        let (mut full, mut fixed) = (Vec::new(), Vec::new());
        loop {
            while (by_demand.pop_if(|last| solver.allocation.shares[*last].is_some())).is_some() {}
            let Some(&modest) = by_demand.last() else {
                return solver.allocation;
            };
            let demand = self.demands[modest];
            let rate = solver.lowest_offer().map_or(demand, |low| low.min(demand));
            // Everything that ties at this rate is found before any of it is fixed. Otherwise
            // one link's rounding would hand the next a remainder, and order would matter.
            while solver.lowest_offer() == Some(rate) {
                full.extend(solver.offers.pop().map(|Reverse((_, link))| link as usize));
            }
            while let Some(session) = by_demand.pop_if(|last| self.demands[*last] == rate) {
                solver.fix(session, rate, &mut fixed);
            }
            for link in full.drain(..) {
                let mut below = solver.links[link].inherited_level;
                for &session in &members[starts[link]..starts[link + 1]] {
                    below = below.max(solver.fix(session as usize, rate, &mut fixed));
                }
                let level = below + 1;
                solver.allocation.bottlenecks[link] = Some(Bottleneck { rate, level });
            }
            solver.settle(&fixed);
            fixed.clear();
        }
    }

    fn active(&self) -> impl Iterator<Item = usize> {
        (0..self.sessions()).filter(|&session| self.copies[session] > 0)
    }

    /// The active sessions sorted by link, and where each link's begin.
    fn members(&self) -> (Vec<usize>, Vec<u32>) {
        let mut starts = vec![0; self.links() + 1];
        for &link in self.active().flat_map(|session| self.path(session)) {
            starts[link as usize] += 1;
        }
        for link in 0..self.links() {
            starts[link + 1] += starts[link];
        }
        let mut members = vec![0; starts[self.links()]];
        for session in self.active() {
            for &link in self.path(session) {
                starts[link as usize] -= 1;
                members[starts[link as usize]] = session as u32;
            }
        }
        (starts, members)
    }
}

impl<'a> Solver<'a> {
    fn new(network: &'a Network) -> Self {
        let mut links = vec![Filling::default(); network.links()];
        for (link, capacity) in links.iter_mut().zip(&network.capacities) {
            link.spare = capacity.0;
        }
        for session in network.active() {
            for &link in network.path(session) {
                links[link as usize].rising += u64::from(network.copies[session]);
            }
        }
        let offers = links.iter().zip(0..);
        let offers = offers.filter_map(|(link, at)| Some(Reverse((link.offer()?, at))));
        Self {
            network,
            offers: offers.collect(),
            allocation: Allocation {
                shares: vec![None; network.sessions()],
                bottlenecks: vec![None; links.len()],
            },
            links,
        }
    }

    /// The lowest offer, which is then at the top of the heap.
    fn lowest_offer(&mut self) -> Option<Bandwidth> {
        loop {
            let Reverse((known, link)) = *self.offers.peek()?;
            let offer = self.links[link as usize].offer();
            if offer == Some(known) {
                return offer;
            }
            self.offers.pop();
            self.offers.extend(offer.map(|now| Reverse((now, link))));
        }
    }

    /// The highest level among the settled sessions that share a link with `session`.
    fn level_met(&self, session: usize) -> u32 {
        let path = self.network.path(session).iter();
        let levels = path.map(|&link| self.links[link as usize].crossing_level);
        levels.max().unwrap_or(0)
    }

    /// Gives `session` this rate unless it has a lower one, and returns the highest level that
    /// it then depends on.
    fn fix(&mut self, session: usize, rate: Bandwidth, fixed: &mut Vec<usize>) -> u32 {
        match self.allocation.shares[session] {
            Some(share) if share.rate < rate => 0,
            Some(share) => share.level - 1,
            None => {
                let below = self.level_met(session);
                self.allocation.shares[session] = Some(Share {
                    rate,
                    bottleneck: None,
                    level: below + 1,
                });
                fixed.push(session);
                below
            }
        }
    }

    /// Takes the sessions that were fixed at one rate off their links.
    fn settle(&mut self, fixed: &[usize]) {
        let network = self.network;
        for &session in fixed {
            let Some(share) = &mut self.allocation.shares[session] else {
                continue;
            };
            for &link in network.path(session) {
                if let Some(bottleneck) = self.allocation.bottlenecks[link as usize] {
                    share.level = share.level.max(bottleneck.level);
                    if share.rate < network.demands[session] {
                        share.bottleneck.get_or_insert(link);
                    }
                }
            }
            let copies = u64::from(network.copies[session]);
            for &link in network.path(session) {
                let link = &mut self.links[link as usize];
                link.spare -= share.rate.0 * copies;
                link.rising -= copies;
                link.crossing_level = link.crossing_level.max(share.level);
            }
        }
        for &session in fixed {
            let level = self.level_met(session);
            for &link in network.path(session) {
                let inherited = &mut self.links[link as usize].inherited_level;
                *inherited = level.max(*inherited);
            }
        }
    }
}
