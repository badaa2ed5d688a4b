//! No read misses what its session had written or read, in random runs. The oracle goes by the
//! positions in the replies' bodies, and knows nothing of tokens.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use http::{Request, Response};
use logical_clock_tower::session::{Applied, GateLayer, Session};
use tokio::time::sleep;
use tower::util::BoxCloneService;
use tower::{BoxError, Layer, ServiceExt, service_fn};

const LOGS: usize = 3;
const MS: Duration = Duration::from_millis(1);

/// A request names a log, and its reply gives the position written or read. A refusal gives none.
type Server = BoxCloneService<Request<usize>, Response<Option<u64>>, BoxError>;
type Positions = Arc<Mutex<[u64; LOGS]>>;

fn gated(applied: &Applied, handle: impl Fn(usize) -> u64 + Clone + Send + 'static) -> Server {
    let handler = service_fn(move |request: Request<usize>| {
        std::future::ready(Ok(Response::new(Some(handle(*request.body())))))
    });
    BoxCloneService::new(GateLayer::new(applied.clone(), 20 * MS).layer(handler))
}

/// A new process each time, so it has heard of no earlier write.
fn writer(ends: &Positions) -> Server {
    let (applied, ends) = (Applied::following([]), Arc::clone(ends));
    gated(&applied.clone(), move |log| {
        let end = &mut ends.lock().unwrap()[log];
        *end += 1;
        applied.advance(log as u64, *end);
        *end
    })
}

/// It has all logs but one, and its data may be ahead of what it has announced.
struct Replica {
    lacks: usize,
    data: Positions,
    applied: Applied,
}

impl Replica {
    fn start(lacks: usize, data: Positions) -> Self {
        let logs = (0..LOGS).filter(|&log| log != lacks).map(|log| log as u64);
        Self { lacks, data, applied: Applied::following(logs) }
    }

    fn server(&self) -> Server {
        let (applied, data) = (self.applied.clone(), Arc::clone(&self.data));
        gated(&self.applied, move |log| {
            let position = data.lock().unwrap()[log];
            applied.advance(log as u64, position);
            position
        })
    }

    fn announce(&self) {
        for log in (0..LOGS).filter(|&log| log != self.lacks) {
            self.applied.advance(log as u64, self.data.lock().unwrap()[log]);
        }
    }
}

fn gateway(backend: Server) -> Server {
    let handler = service_fn(move |request: Request<usize>| {
        let session: &Session = request.extensions().get().unwrap();
        let backend = BoxCloneService::new(session.layer(backend.clone()));
        let reply = backend.oneshot(Request::new(*request.body()));
        async { Ok(Response::new(reply.await?.into_body())) }
    });
    BoxCloneService::new(GateLayer::open().layer(handler))
}

/// Delays both messages, and loses one reply in ten.
fn network(server: Server, rng: &mut Rng) -> Server {
    let (there, back, is_lost) = (rng.u32(..8) * MS, rng.u32(..8) * MS, rng.u8(..10) == 0);
    BoxCloneService::new(service_fn(move |request| {
        let server = server.clone();
        async move {
            sleep(there).await;
            let reply = server.oneshot(request).await;
            sleep(back).await;
            if is_lost { Err("lost".into()) } else { reply }
        }
    }))
}

#[derive(Debug, Default)]
struct Tally {
    fresh: usize,
    stale: usize,
    refused: usize,
    longest_token: usize,
}

async fn run(seed: u64, steps: usize, keeps_sessions: bool) -> Tally {
    let (rng, ends) = (&mut Rng::with_seed(seed), Positions::default());
    let mut replicas = Vec::from_iter((0..5).map(|at| Replica::start(at, Positions::default())));
    let mut clients = Vec::from_iter((0..3).map(|_| (Session::new(), Positions::default())));
    let tally = Arc::new(Mutex::new(Tally::default()));

    for _ in 0..steps {
        let (log, replica) = (rng.usize(..LOGS), &mut replicas[rng.usize(..5)]);
        let (session, seen) = &mut clients[rng.usize(..3)];
        match rng.u8(..100) {
            0..2 => *replica = Replica::start(replica.lacks, Arc::clone(&replica.data)),
            // The calls of the old process end with it.
            2..4 => {
                let known = *seen.lock().unwrap();
                (*session, *seen) = (session.to_string().parse().unwrap(), Arc::new(known.into()));
            }
            4..45 => {
                let data = &mut replica.data.lock().unwrap()[log];
                *data = rng.u64(*data..=ends.lock().unwrap()[log]);
            }
            45..65 => replica.announce(),
            action => {
                let is_write = action < 75 || log == replica.lacks;
                let mut server = if is_write { writer(&ends) } else { replica.server() };
                if rng.bool() {
                    server = gateway(network(server, rng));
                }
                let session = if keeps_sessions { session.clone() } else { Session::new() };
                let client = BoxCloneService::new(session.layer(network(server, rng)));
                let (seen, tally) = (Arc::clone(seen), Arc::clone(&tally));
                tokio::spawn(async move {
                    let least = seen.lock().unwrap()[log];
                    let Ok(reply) = client.oneshot(Request::new(log)).await else { return };
                    let (seen, mut tally) = (&mut seen.lock().unwrap()[log], tally.lock().unwrap());
                    match reply.into_body() {
                        None => tally.refused += 1,
                        Some(position) if position < least => tally.stale += 1,
                        Some(position) => {
                            (*seen, tally.fresh) = (position.max(*seen), tally.fresh + 1)
                        }
                    }
                    tally.longest_token = tally.longest_token.max(session.to_string().len());
                });
            }
        }
        sleep(rng.u32(..2) * MS).await;
    }
    sleep(100 * MS).await;

    // With no further write or heartbeat, a replica that has caught up serves every session.
    for replica in &replicas {
        *replica.data.lock().unwrap() = *ends.lock().unwrap();
        replica.announce();
        for (session, _) in &clients {
            let log = (replica.lacks + 1) % LOGS;
            let reply = session.layer(replica.server()).oneshot(Request::new(log)).await.unwrap();
            assert_eq!(reply.into_body(), Some(ends.lock().unwrap()[log]), "seed {seed}");
        }
    }
    Arc::into_inner(tally).unwrap().into_inner().unwrap()
}

#[tokio::test(start_paused = true)]
async fn no_read_is_stale_and_without_sessions_many_are() {
    for seed in 0..20 {
        let (with, without) = (run(seed, 2000, true).await, run(seed, 2000, false).await);
        assert!(with.stale == 0 && with.fresh > 100 && with.refused > 0, "seed {seed}: {with:?}");
        assert!(without.stale > 50, "seed {seed}: {without:?}");
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "a long run"]
async fn a_token_stays_small_through_a_long_run() {
    let tally = run(1, 2_000_000, true).await;
    println!("{tally:?}");
    assert!(tally.stale == 0 && tally.fresh > 100_000 && tally.longest_token <= 24);
}
