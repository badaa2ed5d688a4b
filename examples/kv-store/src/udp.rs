//! Runs three replicas as processes that talk over UDP on 127.0.0.1. It kills one in the middle of
//! its writes, and fails unless the others evict it and converge.

use std::collections::BTreeSet;
use std::error::Error;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, UdpSocket};
use std::process::{self, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use kv_store::Replica;

const KEYS: [&str; 3] = ["apple", "fig", "pear"];
const TICK: Duration = Duration::from_millis(20);
/// In ticks, as are the next two.
const PATIENCE: u64 = 100;
const WRITING: usize = 50;
const LIFETIME: usize = 1500;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    match env::args().nth(1).as_deref() {
        None => supervise(),
        Some(role @ ("survivor" | "victim")) => serve(role == "victim"),
        Some(_) => Err("usage: kv-udp".into()),
    }
}

fn supervise() -> Result<()> {
    let (mut children, mut outputs, mut replicas) = (Vec::new(), Vec::new(), Vec::<Replica>::new());
    for role in ["victim", "survivor", "survivor"] {
        let mut command = Command::new(env::current_exe()?);
        let mut child = command.arg(role).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let mut output = BufReader::new(child.stdout.take().ok_or("no pipe")?).lines();
        // Its port serves as its id.
        let id = output.next().ok_or("a replica did not start")??.parse()?;
        let first = replicas.first_mut();
        let replica = first.map_or(Ok(Replica::found(id)), |first| first.invite(id))?;
        replicas.push(replica);
        children.push(child);
        outputs.push(output);
    }
    for (child, replica) in children.iter_mut().zip(&replicas) {
        child.stdin.as_mut().ok_or("no pipe")?.write_all(&postcard::to_allocvec_cobs(replica)?)?;
    }

    let mut next_line = |at: usize| outputs[at].next().ok_or("a replica gave up");
    println!("{}: killing it", next_line(0)??);
    children[0].kill()?;
    let (first, second) = (next_line(1)??, next_line(2)??);
    // Waiting closes a child's input, which ends it.
    children.iter_mut().try_for_each(|child| child.wait().map(drop))?;
    if first != second {
        return Err(format!("the survivors differ:\n{first}\n{second}").into());
    }
    println!("the other two evicted it, and agree: {first}");
    Ok(())
}

/// It never restarts, so it need not save.
fn serve(is_victim: bool) -> Result<()> {
    let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
    socket.set_read_timeout(Some(TICK / 4))?;
    let id = u64::from(socket.local_addr()?.port());
    println!("{id}");
    let mut buffer = Vec::new();
    io::stdin().lock().read_until(0, &mut buffer)?;
    let mut replica: Replica = postcard::from_bytes_cobs(&mut buffer)?;
    thread::spawn(|| process::exit(io::stdin().read(&mut [0]).is_err().into()));

    let (mut buffer, mut has_reported) = ([0; 1500], false);
    // Those that were evicted stay, so that they could learn of it.
    let mut others = BTreeSet::new();
    for tick in 0..LIFETIME {
        if is_victim || tick <= WRITING {
            let key = if !is_victim && tick == WRITING { "done" } else { KEYS[tick % KEYS.len()] };
            let read = if key == "done" { Vec::new() } else { replica.context(key) };
            replica.write(key, Some(&format!("{id}-{tick}")), read)?;
        }
        replica.heartbeat(PATIENCE)?;
        let start = Instant::now();
        while start.elapsed() < TICK {
            while let Some((to, packet)) = replica.member.next_packet() {
                let bytes = postcard::to_allocvec(&packet)?;
                others.extend(replica.member.members().copied().filter(|&other| other != id));
                for port in to.map_or_else(|| others.clone(), |to| [to].into()) {
                    // A packet that cannot be sent is a lost one.
                    _ = socket.send_to(&bytes, (Ipv4Addr::LOCALHOST, port.try_into()?));
                }
            }
            if let Ok(length) = socket.recv(&mut buffer)
                && let Ok(packet) = postcard::from_bytes(&buffer[..length])
            {
                replica.receive(packet).unwrap_or_else(|error| eprintln!("{id}: {error}"));
            }
        }

        let counts = [replica.member.members().count(), replica.get("done").count()];
        if is_victim && tick == WRITING / 2 {
            println!("replica {id} has made {} writes", tick + 1);
        } else if counts == [2, 2] && replica.is_settled() && !has_reported {
            println!("{:?}", KEYS.map(|key| (key, replica.get(key).collect::<Vec<_>>())));
            has_reported = true;
        }
    }
    Err("out of time".into())
}
