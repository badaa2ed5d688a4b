//! Servers whose clients come, call and leave. Ids are random.

use std::time::{Duration, Instant};

use dependency_tracking::{AdaptiveClock, DependencyStamp, LogicalClock, Observer};
use fastrand::Rng;

#[derive(PartialEq)]
pub enum Keep {
    All,
    /// 5,000 events, and each client is marked as ended.
    Latest,
}

struct Tracer {
    observer: Observer,
    keep: Keep,
}

impl Tracer {
    fn record(&mut self, stamp: &DependencyStamp) {
        assert_eq!(self.observer.insert(stamp).unwrap().len(), 1);
        if self.keep == Keep::Latest {
            self.observer.keep_latest(5000);
        }
    }

    fn send(&mut self, from: &mut AdaptiveClock, to: &mut AdaptiveClock) {
        self.record(from.tick().unwrap());
        self.record(to.receive(&from.piggyback().unwrap()).unwrap());
    }

    fn call(&mut self, client: &mut AdaptiveClock, server: &mut AdaptiveClock) {
        self.send(client, server);
        self.send(server, client);
    }
}

pub struct Service {
    servers: Vec<AdaptiveClock>,
    tracer: Tracer,
    rng: Rng,
}

impl Service {
    pub fn new(servers: usize, keep: Keep) -> Self {
        let mut rng = Rng::with_seed(1);
        let servers = (0..servers).map(|_| AdaptiveClock::new(rng.u64(..))).collect();
        Self { servers, tracer: Tracer { observer: Observer::new(), keep }, rng }
    }

    /// Each client calls one server. For each call, one server also writes to another.
    pub fn serve(&mut self, clients: usize) -> Duration {
        self.time(clients, |Self { servers, tracer, rng }, client| {
            let [called, from, to] = [(); 3].map(|()| rng.usize(..servers.len()));
            tracer.call(client, &mut servers[called]);
            if let Ok([from, to]) = servers.get_disjoint_mut([from, to]) {
                tracer.send(from, to);
            }
        })
    }

    /// Each client calls every server in turn, so news flows one way and no two pasts are equal.
    pub fn serve_in_turn(&mut self, clients: usize) -> Duration {
        self.time(clients, |Self { servers, tracer, .. }, client| {
            servers.iter_mut().for_each(|server| tracer.call(client, server));
        })
    }

    fn time(&mut self, clients: usize, visit: impl Fn(&mut Self, &mut AdaptiveClock)) -> Duration {
        let start = Instant::now();
        for _ in 0..clients {
            let mut client = AdaptiveClock::new(self.rng.u64(..));
            visit(self, &mut client);
            if self.tracer.keep == Keep::Latest {
                self.tracer.observer.mark_ended(client.id()).unwrap();
            }
        }
        start.elapsed()
    }
}
