use causal_group::hub::{Client, Download, Hub, Operation, Upload};
use causal_group::{ProcessId, Wire};

/// A hub, and its clients with the ids from 1 up.
pub fn hub_with<const N: usize>() -> (Hub, [Client; N]) {
    let mut hub = Hub::new(42);
    let clients = std::array::from_fn(|at| hub.admit(at as u64 + 1).unwrap());
    (hub, clients)
}

/// One upload and its reply, through their bytes. Returns what the client was delivered.
pub fn exchange<I: ProcessId>(hub: &mut Hub<I>, client: &mut Client<I>) -> Vec<Operation<I>> {
    let upload = Upload::from_bytes(&client.upload().to_bytes()).unwrap();
    let (_, reply) = hub.receive(upload).unwrap();
    client.receive(Download::from_bytes(&reply.to_bytes()).unwrap()).unwrap()
}

/// Polls, and goes on until the client is idle or needs a snapshot.
pub fn sync<I: ProcessId>(hub: &mut Hub<I>, client: &mut Client<I>) -> Vec<Operation<I>> {
    let mut delivered = Vec::new();
    for _ in 0..1_000 {
        delivered.extend(exchange(hub, client));
        if !client.needs_sync() || client.needs_snapshot() {
            return delivered;
        }
    }
    panic!("the client never becomes idle");
}

/// Writes each word.
pub fn write<I: ProcessId>(client: &mut Client<I>, words: &str) -> Vec<Operation<I>> {
    words.split(' ').map(|word| client.write(word.to_owned()).unwrap()).collect()
}

/// Undoes [`write`].
pub fn words(operations: &[Operation]) -> String {
    let words = operations.iter().map(|operation| str::from_utf8(operation.payload()).unwrap());
    words.collect::<Vec<_>>().join(" ")
}
