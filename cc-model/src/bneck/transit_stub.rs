//! Internet-like networks after the transit-stub model of Zegura, Calvert and Bhattacharjee, with
//! the sizes, rates and delays of Mozo et al., section 5.
//!
//! Every two transit domains are joined by one cable, and each transit router serves one stub
//! domain. The paper gives only the totals, so this shape is our own choice.

use std::collections::VecDeque;

use fastrand::Rng;

use super::{Topology, simulation::Wire};
use cc_core::maxmin::Bandwidth;

/// The routers in a domain of either kind.
const DOMAIN: usize = 10;
/// The chance of a cable between two routers of one domain.
const TRANSIT_DENSITY: f64 = 0.6;
const STUB_DENSITY: f64 = 0.42;
const HOST_BPS: f64 = 100e6;
const STUB_BPS: f64 = 1e9;
/// Of every cable that ends at a transit router.
const TRANSIT_BPS: f64 = 5e9;
const LOCAL_DELAY_S: f64 = 1e-6;
const WIDE_DELAYS_S: (f64, f64) = (1e-3, 10e-3);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Small,
    Medium,
    Big,
}

impl Size {
    pub fn routers(self) -> usize {
        self.transit_domains() * DOMAIN * (1 + DOMAIN)
    }

    fn transit_domains(self) -> usize {
        match self {
            Self::Small => 1,
            Self::Medium => 10,
            Self::Big => 100,
        }
    }
}

/// How long the cables between routers are. It changes neither the graph nor the sessions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// 1 µs.
    Lan,
    /// 1 to 10 ms.
    Wan,
}

/// A network, and sessions between random stub routers along paths of the fewest hops. Each
/// session has a host of its own at either end, and wants all that the host's link carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TransitStub {
    pub size: Size,
    pub reach: Reach,
    pub sessions: usize,
    pub seed: u64,
}

/// For each router, its neighbours and the links to them.
type Graph = Vec<Vec<(usize, u32)>>;

/// `[from][to]`: the last link of a shortest path, and the router where that link begins.
type Routes = Vec<Vec<Option<(usize, u32)>>>;

/// A stub domain. Its router 0 has the cable to the transit router.
struct Stub {
    routes: Routes,
    /// The link up; the next number is the link down.
    uplink: u32,
}

struct Builder {
    topology: Topology,
    reach: Reach,
    random: Rng,
}

impl TransitStub {
    /// Each session's last link is its destination's own. These are numbered after the others.
    pub fn generate(&self) -> Topology {
        let mut builder = Builder {
            topology: Topology::default(),
            reach: self.reach,
            random: Rng::with_seed(self.seed),
        };
        let core = routes(&builder.core(self.size.transit_domains()));
        let stubs: Vec<Stub> = core.iter().map(|_| builder.stub()).collect();
        let Builder {
            mut topology,
            mut random,
            ..
        } = builder;
        let (host, rate) = (
            Wire::new(HOST_BPS, LOCAL_DELAY_S),
            Bandwidth::from_bps(HOST_BPS),
        );
        let mut path = Vec::new();
        for _ in 0..self.sessions {
            let mut pick = || (random.usize(..stubs.len()), random.usize(..DOMAIN));
            let ((from, first), (to, last)) = (pick(), pick());
            path.clear();
            if from == to {
                follow(&stubs[from].routes, first, last, &mut path);
            } else {
                follow(&stubs[from].routes, first, 0, &mut path);
                path.push(stubs[from].uplink);
                follow(&core, from, to, &mut path);
                path.push(stubs[to].uplink + 1);
                follow(&stubs[to].routes, 0, last, &mut path);
            }
            let wire = topology.add_cable(host, host);
            path.push(topology.add_link(wire, rate));
            topology.add_session(host, &path, rate);
        }
        topology
    }
}

impl Builder {
    /// Adds a link each way, and returns the number of the first.
    fn cable(&mut self, rate_bps: f64) -> u32 {
        let (low_s, high_s) = WIDE_DELAYS_S;
        // Drawn for a LAN too, so that both get the same graph.
        let wide_s = low_s + (high_s - low_s) * self.random.f64();
        let wire = match self.reach {
            Reach::Lan => Wire::new(rate_bps, LOCAL_DELAY_S),
            Reach::Wan => Wire::new(rate_bps, wide_s),
        };
        let forth = self.topology.add_cable(wire, wire);
        let capacity = Bandwidth::from_bps(rate_bps);
        let link = self.topology.add_link(forth, capacity);
        self.topology.add_link(forth + 1, capacity);
        link
    }

    fn connect(&mut self, graph: &mut Graph, a: usize, b: usize, rate_bps: f64) {
        let link = self.cable(rate_bps);
        graph[a].push((b, link));
        graph[b].push((a, link + 1));
    }

    /// Adds a random, connected domain to `graph`.
    fn domain(&mut self, graph: &mut Graph, density: f64, rate_bps: f64) {
        let first = graph.len();
        graph.resize(first + DOMAIN, Vec::new());
        let cables = loop {
            let pairs = (0..DOMAIN).flat_map(|a| (0..a).map(move |b| (a, b)));
            let cables: Vec<_> = pairs.filter(|_| self.random.f64() < density).collect();
            let mut reached = [false; DOMAIN];
            reached[0] = true;
            for &(a, b) in cables.iter().cycle().take(DOMAIN * cables.len()) {
                (reached[a], reached[b]) = (reached[a] | reached[b], reached[a] | reached[b]);
            }
            if !reached.contains(&false) {
                break cables;
            }
        };
        for (a, b) in cables {
            self.connect(graph, first + a, first + b, rate_bps);
        }
    }

    fn core(&mut self, domains: usize) -> Graph {
        let mut graph = Graph::new();
        for domain in 0..domains {
            self.domain(&mut graph, TRANSIT_DENSITY, TRANSIT_BPS);
            for other in 0..domain {
                let [a, b] = [domain, other].map(|at| at * DOMAIN + self.random.usize(..DOMAIN));
                self.connect(&mut graph, a, b, TRANSIT_BPS);
            }
        }
        graph
    }

    fn stub(&mut self) -> Stub {
        let mut graph = Graph::new();
        self.domain(&mut graph, STUB_DENSITY, STUB_BPS);
        Stub {
            routes: routes(&graph),
            uplink: self.cable(TRANSIT_BPS),
        }
    }
}

fn routes(graph: &Graph) -> Routes {
    let from = |start: usize| {
        let mut arrivals = vec![None; graph.len()];
        let mut frontier = VecDeque::from([start]);
        while let Some(router) = frontier.pop_front() {
            for &(next, link) in &graph[router] {
                if next != start && arrivals[next].is_none() {
                    arrivals[next] = Some((router, link));
                    frontier.push_back(next);
                }
            }
        }
        arrivals
    };
    (0..graph.len()).map(from).collect()
}

/// Appends the links from one router to another.
fn follow(routes: &Routes, from: usize, mut to: usize, path: &mut Vec<u32>) {
    let start = path.len();
    while let Some((before, link)) = routes[from][to] {
        path.push(link);
        to = before;
    }
    path[start..].reverse();
}
