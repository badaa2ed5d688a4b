//! Gates beside clock layers and other gates: a refusal says truly whether a handler ran.

use std::convert::Infallible;
use std::future::ready;

use http::{Request, Response};
use logical_clock_tower::session::{Applied, Session};
use logical_clock_tower::{ClientLayer, ServerLayer, SharedClock};
use tower::util::BoxCloneService;
use tower::{Layer, ServiceExt, service_fn};

use super::{BEHIND, FAULT, Server, gate, gated, handler, refusal, request, session};
use crate::support::vector;

fn clock_layer() -> ServerLayer<vector_clock::VectorClock> {
    ServerLayer::new(SharedClock::new(vector(1)))
}

#[tokio::test(start_paused = true)]
async fn a_gate_and_a_clock_layer_keep_each_others_refusals_in_either_order() {
    let applied = Applied::following([1]);
    let servers = [
        BoxCloneService::new((clock_layer(), gate(&applied)).layer(handler())),
        BoxCloneService::new((gate(&applied), clock_layer()).layer(handler())),
    ];
    for (position, server) in (1..).zip(servers) {
        let Ok(reply) = server.clone().oneshot(Request::new(())).await;
        assert_eq!(refusal(&reply), Some((400, "missing")));

        let clock = ClientLayer::passive(SharedClock::new(vector(2)));
        let client = (session([(1, position)]), clock).layer(server);
        assert_eq!(refusal(&client.clone().oneshot(Request::new(())).await.unwrap()), BEHIND);
        applied.advance(1, position);
        assert_eq!(refusal(&client.oneshot(Request::new(())).await.unwrap()), None);
    }
}

#[tokio::test(start_paused = true)]
async fn two_gates_each_hold_and_each_add_to_the_token() {
    let (outer, inner) = (Applied::following([1]), Applied::following([2]));
    let server = gate(&outer).layer(gated(&inner));
    let Ok(reply) = server.clone().oneshot(request(session([(2, 1)]))).await;
    assert_eq!(refusal(&reply), BEHIND);

    outer.advance(1, 4);
    inner.advance(2, 6);
    let session = Session::new();
    session.layer(server).oneshot(Request::new(())).await.unwrap();
    assert_eq!((session.position(1), session.position(2)), (4, 6));
}

#[tokio::test(start_paused = true)]
async fn a_gateway_that_passes_on_a_backends_refusal_has_run() {
    let pass_on: Server = BoxCloneService::new(service_fn(async |_| {
        let backend = session([(1, 1)]).layer(gated(&Applied::following([1])));
        Ok(backend.oneshot(Request::new(())).await.unwrap())
    }));
    let with_clock = ClientLayer::passive(SharedClock::new(vector(2)));
    let replies = [
        gate(&Applied::following([]))
            .layer(pass_on.clone())
            .oneshot(Request::new(()))
            .await
            .unwrap(),
        (with_clock, clock_layer()).layer(pass_on).oneshot(Request::new(())).await.unwrap(),
    ];
    for reply in replies {
        assert_eq!((reply.status().as_u16(), reply.headers().get(FAULT)), (503, None));
    }
}

#[tokio::test(start_paused = true)]
async fn a_handler_can_record_what_its_server_has_not_applied() {
    let applied = Applied::following([1]);
    let write = service_fn(|request: Request<()>| {
        request.extensions().get::<Session>().unwrap().record(1, 8);
        ready(Ok::<_, Infallible>(Response::new(())))
    });
    let session = Session::new();
    session.layer(gate(&applied).layer(write)).oneshot(Request::new(())).await.unwrap();
    assert_eq!((session.position(1), applied.position(1)), (8, 0));
}
