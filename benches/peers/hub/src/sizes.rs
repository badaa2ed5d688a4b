//! Bytes stored and sent for the same typing. The peers' bytes hold their CRDT's own data, for
//! which ours hold a payload of 11 bytes.

use automerge::transaction::Transactable;
use automerge::{ActorId, AutoCommit, ObjId, ObjType, ROOT, ReadDoc};
use causal_group::hub::{Client, Hub};
use causal_group::{Resumable, Wire};
use fastrand::Rng;
use yrs::updates::decoder::Decode;
use yrs::updates::encoder::Encode;
use yrs::{Doc, Map, ReadTxn, StateVector, Text, Transact, Update};

const PAYLOAD: &[u8] = b"eleven byte";
const BACKLOG: usize = 50_000;
const VISITORS: usize = 100_000;

fn main() {
    let mut rng = Rng::with_seed(0);
    for backlog in [0, BACKLOG] {
        keystroke(&mut rng, backlog);
    }
    catch_up(&mut rng);
    visitors(&mut rng);
}

/// Returns the bytes of the reply, and how many operations it delivered.
fn exchange(hub: &mut Hub, client: &mut Client) -> (usize, usize) {
    let (_, reply) = hub.receive(client.upload()).unwrap();
    (reply.encoded_len(), client.receive(reply).unwrap().len())
}

/// Appends a letter, and returns the update that yrs stores and sends for it.
fn type_yrs(doc: &Doc, letter: char) -> Vec<u8> {
    let text = doc.get_or_insert_text("text");
    let mut transaction = doc.transact_mut();
    let end = text.len(&transaction);
    text.insert(&mut transaction, end, &letter.to_string());
    transaction.encode_update_v1()
}

fn apply_yrs(doc: &Doc, update: &[u8]) {
    doc.transact_mut().apply_update(Update::decode_v1(update).unwrap()).unwrap();
}

fn new_automerge() -> (AutoCommit, ObjId) {
    let mut doc = AutoCommit::new();
    let text = doc.put_object(ROOT, "text", ObjType::Text).unwrap();
    doc.commit();
    (doc, text)
}

fn type_automerge(doc: &mut AutoCommit, text: &ObjId, letter: char) {
    doc.splice_text(text, doc.length(text), 0, &letter.to_string()).unwrap();
    doc.commit();
}

/// One writer types, while another client has been away for `backlog` keystrokes.
fn keystroke(rng: &mut Rng, backlog: usize) {
    let mut hub = Hub::new(rng.u64(..));
    let [mut phone, _away] = [(); 2].map(|()| hub.admit(rng.u64(..)).unwrap());
    let (yrs, (mut automerge, text)) = (Doc::new(), new_automerge());
    for _ in 0..backlog {
        let letter = rng.lowercase();
        phone.write(PAYLOAD).unwrap();
        type_yrs(&yrs, letter);
        type_automerge(&mut automerge, &text, letter);
    }
    while phone.needs_sync() {
        exchange(&mut hub, &mut phone);
    }
    let _ = (hub.take_journal(), phone.take_journal(), automerge.save());

    phone.write(PAYLOAD).unwrap();
    let written = phone.take_journal().len();
    let (mut on_phone, mut on_hub) = (written, 0);
    while phone.needs_sync() {
        exchange(&mut hub, &mut phone);
        on_phone += phone.take_journal().len();
        on_hub += hub.take_journal().len();
    }
    type_automerge(&mut automerge, &text, 'a');
    println!("bytes stored for a keystroke, after {backlog} that another client lacks");
    println!("  client {written}, and {on_phone} once synced; hub {on_hub}");
    println!(
        "  yrs {}; automerge {}",
        type_yrs(&yrs, 'a').len(),
        automerge.save_incremental().len()
    );
}

/// Two writers take turns, and then a third client fetches it all.
fn catch_up(rng: &mut Rng) {
    let mut hub = Hub::new(rng.u64(..));
    let mut clients = [(); 3].map(|()| hub.admit(rng.u64(..)).unwrap());
    let (yrs, actors) = ([Doc::new(), Doc::new()], [ActorId::random(), ActorId::random()]);
    let (mut automerge, text) = new_automerge();
    let start = automerge.get_heads();
    for turn in 0..BACKLOG {
        let (writer, letter) = (turn % 2, rng.lowercase());
        exchange(&mut hub, &mut clients[writer]);
        clients[writer].write(PAYLOAD).unwrap();
        exchange(&mut hub, &mut clients[writer]);
        apply_yrs(&yrs[1 - writer], &type_yrs(&yrs[writer], letter));
        automerge.set_actor(actors[writer].clone());
        type_automerge(&mut automerge, &text, letter);
    }
    let (mut bytes, mut delivered, mut downloads) = (0, 0, 0);
    while clients[2].position() < hub.position() {
        let (len, count) = exchange(&mut hub, &mut clients[2]);
        (bytes, delivered, downloads) = (bytes + len, delivered + count, downloads + 1);
    }
    let yrs_text = yrs[0].get_or_insert_text("text");
    let (yrs, nothing) = (yrs[0].transact(), StateVector::default());
    assert_eq!([delivered, yrs_text.len(&yrs) as usize, automerge.length(&text)], [BACKLOG; 3]);

    let each = |bytes: usize| format!("{:.2}", bytes as f64 / BACKLOG as f64);
    println!("bytes for each of {BACKLOG} keystrokes that a client catches up on");
    let beyond = each(bytes - BACKLOG * PAYLOAD.len());
    println!("  hub {}, {beyond} beyond the payload, in {downloads} downloads", each(bytes));
    let (v1, v2) = (yrs.encode_diff_v1(&nothing).len(), yrs.encode_diff_v2(&nothing).len());
    println!("  yrs {} in its first format, {} in its second", each(v1), each(v2));
    let (changes, whole) = (automerge.save_after(&start).len(), automerge.save().len());
    println!("  automerge {} as changes, {} as a whole document", each(changes), each(whole));
}

/// Clients come, write once and go. Automerge's requests hold no list of clients, so it sits out.
fn visitors(rng: &mut Rng) {
    let mut ids: Vec<_> = (0..=VISITORS).map(|_| rng.u64(..)).collect();
    for order in ["random", "ascending"] {
        let mut hub = Hub::new(rng.u64(..));
        // The log's size does not depend on the clients, so it is left out.
        hub.limits_mut().tail = 0;
        let mut visit = |id: u64| {
            let mut client = hub.admit(id).unwrap();
            let save = client.save().len();
            client.write(PAYLOAD).unwrap();
            let sizes = [save, client.upload().encoded_len(), exchange(&mut hub, &mut client).0];
            hub.release(&id);
            let _ = hub.take_journal();
            sizes
        };
        let (first, mut last) = (visit(ids[0]), [0; 3]);
        let memory =
            allocation_counter::measure(|| ids[1..].iter().for_each(|&id| last = visit(id)));
        println!("{VISITORS} clients with {order} ids come, write and are released");
        println!("  save, upload and download: {first:?} for the first, {last:?} for the last");
        let each = |bytes: f64| bytes / VISITORS as f64;
        let (memory, saved) = (each(memory.bytes_current as f64), each(hub.save().len() as f64));
        println!("  each keeps {memory:.1} bytes of the hub's memory, and {saved:.1} of its save");
        ids.sort();
    }

    let server = Doc::new();
    for visitor in 0..VISITORS {
        let doc = Doc::new();
        let map = doc.get_or_insert_map("map");
        let mut transaction = doc.transact_mut();
        map.insert(&mut transaction, visitor.to_string(), true);
        apply_yrs(&server, &transaction.encode_update_v1());
    }
    let request = server.transact().state_vector().encode_v1().len();
    println!("  yrs: the state vector with which a client then asks for news has {request} bytes");
}
