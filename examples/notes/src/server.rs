//! The server of one document. It checks no credentials, so keep it on loopback.

use std::sync::{Arc, Mutex};

use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, Path, State};
use axum::http::StatusCode;
use axum::routing::{Router, get, post};
use logical_clocks::Wire;
use logical_clocks::hub::{Hub, HubError, MAX_MESSAGE, Upload};

use crate::Result;
use crate::list::List;
use crate::store::{Store, pack};

struct Document {
    hub: Hub,
    list: List,
    store: Store,
}

type Shared = State<Arc<Mutex<Document>>>;
type Reply = std::result::Result<Vec<u8>, (StatusCode, String)>;

/// Prints its URL, and serves until it is killed.
pub async fn serve(mut store: Store, address: &str) -> Result {
    let new = || (Hub::new(fastrand::u64(..)), List::default());
    let (hub, mut list) = store.load(Hub::replay)?.unwrap_or_else(new);
    list.collect(hub.stable());
    store.checkpoint(&hub, &list)?;

    let routes = Router::new()
        .route("/", get(status))
        .route("/clients/{id}/admit", post(admit))
        .route("/clients/{id}/sync", post(sync))
        .route("/clients/{id}/release", post(release))
        .layer(DefaultBodyLimit::max(MAX_MESSAGE))
        .with_state(Arc::new(Mutex::new(Document { hub, list, store })));
    let listener = tokio::net::TcpListener::bind(address).await?;
    println!("http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, routes).await?)
}

/// Runs a request, and stores the journal before its reply can leave.
fn handle(document: Shared, request: impl FnOnce(&mut Hub, &mut List) -> Result<Vec<u8>>) -> Reply {
    let Document { hub, list, store } = &mut *document.lock().expect("no request panics");
    let reply = request(hub, list);
    list.collect(hub.stable());
    if let Err(error) = store.append(&hub.take_journal(), hub, list) {
        // The hub is now ahead of its file, so no reply may ever come from it again.
        eprintln!("notes: {error}");
        std::process::exit(1);
    }
    reply.map_err(|error| match error.downcast_ref() {
        Some(HubError::Diverged | HubError::UnknownClient) => {
            (StatusCode::CONFLICT, error.to_string())
        }
        _ => (StatusCode::BAD_REQUEST, error.to_string()),
    })
}

async fn admit(document: Shared, Path(id): Path<u64>) -> Reply {
    handle(document, |hub, list| pack(&hub.admit(id)?, list))
}

async fn sync(document: Shared, Path(id): Path<u64>, body: Bytes) -> Reply {
    handle(document, |hub, list| {
        let upload = Upload::from_bytes(&body)?;
        // A real server takes `id` from the caller's credentials.
        if upload.author() != Some(&id) {
            return Err("this upload is another client's".into());
        }
        let (taken, reply) = hub.receive(upload)?;
        list.apply(&taken);
        Ok(reply.to_bytes())
    })
}

async fn release(document: Shared, Path(id): Path<u64>) -> Reply {
    handle(document, |hub, _| {
        hub.release(&id);
        Ok(Vec::new())
    })
}

async fn status(document: Shared) -> Reply {
    handle(document, |hub, list| {
        let waiting: Vec<_> = hub.waiting_for().map(|(id, _)| id).collect();
        Ok(format!("{list}waiting for: {waiting:?}\n").into())
    })
}
