//! A bank account, written on the primary and read on either server.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::routing::{get, post};
use axum::{Extension, Router};
use http::StatusCode;
use logical_clocks::session::{Applied, GateLayer, Session};
use tokio_postgres::types::PgLsn;
use tokio_postgres::{Client, Error, NoTls};

/// Our name for the database's write-ahead log. Its positions are PostgreSQL's LSNs.
const WAL: u64 = 1;
const TIMEOUT: Duration = Duration::from_millis(200);

#[derive(Clone)]
pub struct Database {
    primary: Arc<Client>,
    replica: Arc<Client>,
    /// It holds for this one connection. A replica that restarts may come back further behind.
    replayed: Applied,
}

impl Database {
    pub async fn connect(primary: u16, replica: u16) -> Result<Self, Error> {
        let (primary, replica) = (connect(primary).await?, connect(replica).await?);
        let database = Self { primary, replica, replayed: Applied::following([WAL]) };
        let follower = database.clone().follow_replica();
        tokio::spawn(async {
            let Err(error) = follower.await;
            eprintln!("the replica's gate will open no further: {error}");
        });
        Ok(database)
    }

    async fn follow_replica(self) -> Result<Infallible, Error> {
        loop {
            self.replayed.advance(WAL, lsn(&self.replica, "pg_last_wal_replay_lsn()").await?);
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    }

    pub async fn pause_replica(&self) -> Result<(), Error> {
        self.replica.batch_execute("SELECT pg_wal_replay_pause()").await
    }

    pub fn routes(&self, is_gated: bool) -> Router {
        // Every write goes to the primary, so its gate waits for nothing, and only gives out tokens.
        let on_primary = Router::new()
            .route("/deposit", post(deposit))
            .route("/primary/balance", get(read_primary))
            .layer(GateLayer::open());
        let on_replica = Router::new().route("/replica/balance", get(read_replica));
        let on_replica = match is_gated {
            true => on_replica.layer(GateLayer::new(self.replayed.clone(), TIMEOUT)),
            false => on_replica.layer(Extension(Session::new())),
        };
        on_primary.merge(on_replica).with_state(self.clone())
    }
}

type Reply = Result<String, (StatusCode, String)>;

const DEPOSIT: &str = "UPDATE account SET balance = balance + 1 RETURNING balance";
const BALANCE: &str = "SELECT balance FROM account";

/// With `synchronous_commit` on, a commit is flushed before any query can see it.
const SEEN_ON_PRIMARY: &str = "pg_current_wal_flush_lsn()";

/// A replica shows a commit just before its replay position passes it. So if it has received more
/// than it has replayed, a query may have seen the next record too.
const SEEN_ON_REPLICA: &str = "(WITH log AS MATERIALIZED (SELECT pg_last_wal_replay_lsn() AS replayed)
    SELECT CASE WHEN pg_last_wal_receive_lsn() = replayed THEN replayed ELSE replayed + 1 END FROM log)";

async fn deposit(State(db): State<Database>, Extension(session): Extension<Session>) -> Reply {
    query(&db.primary, DEPOSIT, SEEN_ON_PRIMARY, &session).await
}

async fn read_primary(State(db): State<Database>, Extension(session): Extension<Session>) -> Reply {
    query(&db.primary, BALANCE, SEEN_ON_PRIMARY, &session).await
}

async fn read_replica(State(db): State<Database>, Extension(session): Extension<Session>) -> Reply {
    query(&db.replica, BALANCE, SEEN_ON_REPLICA, &session).await
}

/// Runs `statement`, and once that has committed, records how far into the log it could see.
async fn query(server: &Client, statement: &str, seen: &str, session: &Session) -> Reply {
    let failed = |error: Error| (StatusCode::INTERNAL_SERVER_ERROR, error.to_string());
    let balance: i64 = server.query_one(statement, &[]).await.map_err(failed)?.get(0);
    session.record(WAL, lsn(server, seen).await.map_err(failed)?);
    Ok(balance.to_string())
}

async fn lsn(server: &Client, expression: &str) -> Result<u64, Error> {
    let row = server.query_one(&format!("SELECT {expression}"), &[]).await?;
    Ok(row.try_get::<_, PgLsn>(0)?.into())
}

async fn connect(port: u16) -> Result<Arc<Client>, Error> {
    let settings = format!("host=127.0.0.1 port={port} user=postgres");
    let (client, connection) = tokio_postgres::connect(&settings, NoTls).await?;
    tokio::spawn(connection);
    Ok(Arc::new(client))
}
