//! Runs the real command with a server on loopback, and the list by itself.

use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::path::Path;
use std::process::Command;

use logical_clocks::hub::Hub;
use notes::demo::Shell;
use notes::list::{Edit, List};

const PROGRAM: &str = env!("CARGO_BIN_EXE_notes");

fn copy(shell: &Shell, from: &str, to: &str) {
    std::fs::copy(shell.folder.path().join(from), shell.folder.path().join(to)).unwrap();
}

#[test]
fn the_demo_ends_with_equal_lists_and_no_tombstones() {
    let output = Command::new(PROGRAM).arg("demo").output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success(), "{text}{}", String::from_utf8_lossy(&output.stderr));
    // The tag that Bob added survives, and the tombstone waits for Cy.
    let merged = "- milk #urgent\n- bread\n- tea\ntombstones:";
    assert!(text.contains(&format!("{merged} 1\n")) && text.contains(&format!("{merged} 0\n")));
    assert_eq!(text.matches("- bread\n- tea #green\n- jam\ntombstones: 0\n").count(), 4, "{text}");
    for killed in ["server serve", "ann follow", "bob follow", "cy follow"] {
        assert!(text.contains(&format!("SIGKILL: notes {killed}")));
    }
}

#[test]
fn a_copied_file_loses_no_note() -> notes::Result {
    let mut shell = Shell::new(Path::new(PROGRAM))?;
    let _server = shell.serve()?;
    shell.script("ann join; ann add a")?;
    copy(&shell, "ann", "twin");
    shell.script("ann add b; ann sync; twin add c; twin sync; ann sync")?;
    for name in ["ann", "twin"] {
        assert_eq!(shell.run(&format!("{name} list"))?, "- a\n- c\n- b\ntombstones: 0");
    }
    Ok(())
}

#[test]
fn a_restored_server_is_noticed_and_unsent_notes_survive() -> notes::Result {
    let mut shell = Shell::new(Path::new(PROGRAM))?;
    let server = shell.serve()?;
    shell.script("ann join; ann add kept; ann sync")?;
    copy(&shell, "server", "backup");
    shell.script("ann add lost; ann sync; ann add unsent")?;
    drop(server);
    copy(&shell, "backup", "server");

    let _server = shell.serve()?;
    assert!(shell.run("ann sync").unwrap_err().to_string().contains("run `start-over`"));
    shell.script("ann start-over; ann sync")?;
    assert_eq!(shell.run("status")?, "- kept\n- unsent\ntombstones: 0\nwaiting for: []");
    Ok(())
}

#[test]
fn a_checkpoint_comes_when_the_journal_outgrows_the_last() -> notes::Result {
    let mut shell = Shell::new(Path::new(PROGRAM))?;
    let _server = shell.serve()?;
    shell.run("ann join")?;
    let mut checkpoints = 0;
    for number in 0..60 {
        shell.run(&format!("ann add {number}"))?;
        let file = rusqlite::Connection::open(shell.folder.path().join("ann"))?;
        let size = |query| file.query_row(query, [], |row| row.get::<_, f64>(0));
        let journal = size("SELECT total(length(entry)) FROM journal")?;
        assert!(journal <= size("SELECT length(state) FROM checkpoint")?);
        checkpoints += u32::from(journal == 0.0);
    }
    // Each is at least twice as large as the one before.
    assert!((2..=6).contains(&checkpoints), "{checkpoints}");
    shell.run("ann sync")?;
    assert_eq!(shell.run("status")?.matches("- ").count(), 60);
    Ok(())
}

#[test]
fn a_join_whose_reply_is_lost_asks_again_under_the_same_id() -> notes::Result {
    let (folder, server) = (tempfile::tempdir()?, TcpListener::bind("127.0.0.1:0")?);
    let mut requests = [String::new(), String::new()];
    for request in &mut requests {
        let mut join = Command::new(PROGRAM);
        join.env("NOTES_SERVER", format!("http://{}", server.local_addr()?));
        let mut join = join.args(["ann", "join"]).current_dir(&folder).spawn()?;
        BufReader::new(server.accept()?.0).read_line(request)?;
        assert!(!join.wait()?.success() && request.contains("/admit"));
    }
    assert_eq!(requests[0], requests[1]);
    Ok(())
}

#[test]
fn lists_converge_although_each_drops_its_tombstones_at_another_time() -> notes::Result {
    for seed in 0..600 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut hub: Hub = Hub::new(seed);
        let mut devices = [1, 2, 3].map(|id| (hub.admit(id).unwrap(), List::default()));
        // It collects nothing, and so shows what the lists should be.
        let mut whole = List::default();
        for step in 0..115 {
            let is_ending = step >= 100;
            let (client, list) = &mut devices[if is_ending { step % 3 } else { rng.usize(..3) }];
            if is_ending || rng.u8(..3) > 0 {
                let (taken, reply) = hub.receive(client.upload())?;
                whole.apply(&taken);
                list.apply(&client.receive(reply)?);
                list.collect(client.stable());
                continue;
            }
            let mut after = (0..10).find_map(|_| list.find(&rng.usize(..=step).to_string()));
            let mut note = step as u64;
            // A faulty client names notes that are deleted, unknown to it, or there already.
            if seed % 2 == 1 {
                (after, note) = (rng.u64(..8).checked_sub(2), rng.u64(..6));
            }
            let edit = match after {
                Some(note) if rng.u8(..3) == 0 => Edit::Delete { note },
                _ => Edit::Insert { note, after, text: step.to_string() },
            };
            list.apply(&[client.write(postcard::to_allocvec(&edit)?)?]);
        }
        whole.collect(hub.stable());
        for (_, list) in &devices {
            assert_eq!(list.to_string(), whole.to_string(), "seed {seed}");
            assert!(list.to_string().ends_with("tombstones: 0\n"));
        }
    }
    Ok(())
}
