//! Checks that take any bytes and panic if a hub or a client misbehaves. The fuzz targets run them too.

use std::fmt::Debug;

use causal_group::hub::{Client, Download, Hub, HubError, Operation, Stamp, Upload};
use causal_group::{DecodeError, Resumable, Wire};
use twox_hash::XxHash64;

/// Replicas with something in each of their fields, and every encoding that they made on the way.
#[derive(Clone)]
pub struct Scene {
    hub: Hub,
    /// The first is the one that the hub checks protect.
    clients: Vec<Client>,
    pub encodings: Vec<Vec<u8>>,
}

pub fn scene() -> Scene {
    let mut hub = Hub::new(42);
    (hub.limits_mut().tail, hub.limits_mut().batch) = (2, 3);
    let mut clients: Vec<_> = (1..=4).map(|id| hub.admit(id).unwrap()).collect();
    clients.push(hub.watch());
    let mut encodings = Vec::new();
    for step in 0..22 {
        let client = &mut clients[step % 5];
        (0..step % 3).for_each(|_| drop(client.write(vec![step as u8])));
        let (taken, reply) = hub.receive(client.upload()).unwrap();
        encodings.extend([client.upload().to_bytes(), reply.to_bytes()]);
        encodings.extend(taken.iter().flat_map(|it| [it.to_bytes(), it.stamp().to_bytes()]));
        if step % 7 > 0 {
            client.receive(reply).unwrap();
        }
        match step {
            12 => drop(client.restart(hub.admit(3).unwrap()).unwrap()),
            19 => hub.release(&3),
            21 => hub.forget(&4),
            _ => {}
        }
        encodings.extend([hub.take_journal(), hub.save(), client.take_journal(), client.save()]);
    }
    for client in &mut clients {
        let _ = (client.write("unsent"), client.take_journal());
        encodings.push(client.upload().to_bytes());
    }
    encodings.retain(|bytes| !bytes.is_empty());
    Scene { hub, clients, encodings }
}

thread_local!(static SCENE: Scene = scene());

/// Reads a run of uploads and downloads. No upload under another id may harm the first client.
pub fn check_messages(mut bytes: &[u8]) {
    let Scene { mut hub, mut clients, .. } = SCENE.with(Scene::replicas);
    let mut honest = clients[0].clone();
    loop {
        if let Some(upload) = read::<Upload>(&mut bytes) {
            if upload.author() != honest.id() {
                attempt(&mut hub, |hub| hub.receive(upload));
            }
        } else if let Some(download) = read::<Download>(&mut bytes) {
            for client in &mut clients {
                attempt(client, |client| client.receive(download.clone()));
                exercise_client(client.clone());
            }
        } else {
            break;
        }
    }
    while honest.needs_sync() {
        let (_, reply) = hub.receive(honest.upload()).unwrap();
        honest.receive(Download::from_bytes(&reply.to_bytes()).unwrap()).unwrap();
        assert!(!honest.needs_snapshot());
    }
    exercise_hub(hub);
}

/// Reads whatever is stored: a save, an operation or a stamp.
pub fn check_save(bytes: &[u8]) {
    if let Ok(hub) = <Hub>::resume(bytes) {
        assert_eq!(hub.save(), bytes);
        exercise_hub(hub);
    }
    if let Ok(client) = <Client>::resume(bytes) {
        assert_eq!(client.save(), bytes);
        for mut other in SCENE.with(Scene::replicas).clients {
            attempt(&mut other, |other| other.restart(client.clone()));
            attempt(&mut other, |other| other.start_over(client.clone()));
        }
        exercise_client(client);
    }
    if let Ok(operation) = <Operation>::from_bytes(bytes) {
        assert!(operation.to_bytes() == bytes && !operation.follows(operation.stamp()));
    }
    if let Ok(stamp) = <Stamp>::from_bytes(bytes) {
        assert!(stamp.to_bytes() == bytes && stamp.time() > 0);
    }
}

/// Replays the bytes as an entry. Few pass the checksum, so it also reads them as changes, each
/// after a byte for its length, and seals those into entries.
pub fn check_journal(bytes: &[u8]) {
    fn replay_all<S: Resumable>(
        side: &mut S,
        tag: u8,
        mut bytes: &[u8],
        replay: fn(&mut S, &[u8]) -> Result<Vec<Operation>, HubError>,
    ) {
        attempt(side, |side| replay(side, bytes));
        while let Some((&len, rest)) = bytes.split_first()
            && let Some((change, rest)) = rest.split_at_checked(usize::from(len & 0x7F))
        {
            let entry = seal(tag, &side.save(), change);
            attempt(side, |side| replay(side, &entry));
            bytes = rest;
        }
    }
    let Scene { mut hub, clients, .. } = SCENE.with(Scene::replicas);
    replay_all(&mut hub, 0x54, bytes, Hub::replay);
    exercise_hub(hub);
    for mut client in clients {
        replay_all(&mut client, 0x56, bytes, Client::replay);
        exercise_client(client);
    }
}

/// The entry with one short change that comes next after `save`, by the wire format. A count of
/// changes beyond 127 is misread, and gives an entry that is refused.
fn seal(tag: u8, save: &[u8], change: &[u8]) -> Vec<u8> {
    let (front, digest) = save.split_last_chunk().unwrap();
    let checksum = XxHash64::oneshot(u64::from_le_bytes(*digest), change) as u32;
    [&[tag, front[front.len() - 1], change.len() as u8], change, &checksum.to_le_bytes()].concat()
}

impl Scene {
    fn replicas(&self) -> Self {
        Self { hub: self.hub.clone(), clients: self.clients.clone(), encodings: Vec::new() }
    }
}

fn read<T: Wire + PartialEq + Debug>(bytes: &mut &[u8]) -> Option<T> {
    let before = *bytes;
    let value = T::decode(bytes).ok()?;
    assert_eq!(value.to_bytes(), before[..before.len() - bytes.len()]);
    assert_eq!(value.encoded_len(), before.len() - bytes.len());
    Some(value)
}

/// A refusal changes nothing, and any other outcome can be saved.
fn attempt<S: Resumable, T>(side: &mut S, call: impl FnOnce(&mut S) -> Result<T, HubError>) {
    let before = side.save();
    let (is_refused, after) = (call(side).is_err(), side.save());
    assert!(!is_refused || after == before);
    match S::resume(&after) {
        // A forged state can start at the largest number, and count on from there.
        Err(DecodeError::CounterTooLarge { .. }) => {}
        resumed => assert_eq!(resumed.unwrap().save(), after),
    }
}

fn exercise_hub(mut hub: Hub) {
    for id in [1, 9] {
        let mut client = hub.admit(id).unwrap();
        client.write("a").unwrap();
        attempt(&mut hub, |hub| hub.receive(client.upload()));
        attempt(&mut client, |client| client.receive(hub.since(client.position())));
        hub.forget(&id);
    }
    assert!(hub.stable() <= hub.position() && hub.since(0).encoded_len() > 0);
}

fn exercise_client(mut client: Client) {
    let mut hub = SCENE.with(|scene| scene.hub.clone());
    attempt(&mut client, |client| client.write("a"));
    let upload = client.upload();
    assert_eq!(upload.encoded_len(), upload.to_bytes().len());
    attempt(&mut client, |client| client.receive(hub.receive(upload)?.1));
    attempt(&mut client, |client| client.restart(hub.admit(client.id().copied().unwrap_or(9))?));
    assert!(client.stable() <= client.position());
}

#[test]
fn damaged_encodings_do_no_harm() {
    let mut rng = fastrand::Rng::with_seed(0);
    for encoding in scene().encodings {
        for changes in (0..4).cycle().take(40) {
            let mut bytes = encoding.clone();
            for _ in 0..changes {
                let at = rng.usize(..bytes.len());
                bytes[at] = if rng.bool() { rng.u8(..) } else { bytes[at] ^ 1 };
            }
            match encoding[0] {
                0x34 | 0x36 => check_messages(&bytes),
                0x54 | 0x56 => check_journal(&bytes),
                _ => check_save(&bytes),
            }
        }
    }
}

#[test]
fn forged_changes_do_no_harm() {
    let mut phone = scene().clients.remove(0);
    let written = phone.replay(&seal(0x56, &phone.save(), &[0, 1, b'a'])).unwrap();
    assert_eq!(written[0].payload(), "a");

    let mut rng = fastrand::Rng::with_seed(0);
    for _ in 0..300 {
        let mut bytes = Vec::new();
        for _ in 0..20 {
            let len = rng.u8(1..7);
            bytes.extend([len, rng.u8(..10)]);
            bytes.extend((1..len).map(|_| rng.choice([0, 0, 1, 1, 2, 3, 100]).unwrap()));
        }
        check_journal(&bytes);
    }
}
