//! A server and three clients on loopback, each a process, and each killed along the way.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

use crate::Result;

/// Plays the scenario with the `notes` command at `program`, and fails unless all ends equal.
pub fn run(program: &Path) -> Result {
    let mut shell = Shell::new(program)?;
    let mut server = shell.serve()?;
    shell.script("ann join; bob join")?;
    let cy = shell.run("cy join")?;
    shell.script("ann add milk; ann add eggs; ann add tea; ann tag milk urgent; ann sync")?;
    shell.script("bob sync; cy sync")?;

    println!(
        "\n# Offline, Ann removes a tag that Bob adds again, and deletes a note that all use."
    );
    shell.script("ann untag milk urgent; ann delete eggs")?;
    shell.script("bob tag milk urgent; bob add bread after eggs")?;
    shell.script("cy add jam after eggs; cy tag eggs brown; cy tag tea green")?;

    println!("\n# Ann, Bob and the server are killed, a random moment after they start to sync.");
    let followers = [shell.start("ann follow")?, shell.start("bob follow")?];
    std::thread::sleep(Duration::from_millis(fastrand::u64(..20)));
    drop((followers, server));
    server = shell.serve()?;
    shell.script("ann sync; bob sync; ann sync; status")?;

    println!("\n# Cy is still away, and holds the tombstone back until the server releases it.");
    shell.script(&format!("release {cy}; status"))?;

    println!("\n# Cy returns and must redo its edits. It is killed too, and the server again.");
    let follower = shell.start("cy follow")?;
    std::thread::sleep(Duration::from_millis(fastrand::u64(..20)));
    drop((follower, server));
    let _server = shell.serve()?;
    shell.script("cy sync; bob delete milk; bob sync; ann sync; cy sync; bob sync; ann sync")?;

    let status = shell.run("status")?;
    for name in ["ann", "bob", "cy"] {
        let list = shell.run(&format!("{name} list"))?;
        if !list.ends_with("tombstones: 0") || status != format!("{list}\nwaiting for: []") {
            return Err(format!("{name} differs from the server, or has tombstones").into());
        }
    }
    println!("\n# All four are equal, and have no tombstones.");
    Ok(())
}

/// Runs `notes` commands in a temporary folder, and prints them with their output.
#[derive(Debug)]
pub struct Shell {
    program: PathBuf,
    /// Where the commands' files are.
    pub folder: TempDir,
    url: String,
}

/// Dropping it sends SIGKILL.
#[derive(Debug)]
pub struct Running {
    child: Child,
    line: String,
    first_output: String,
}

impl Drop for Running {
    fn drop(&mut self) {
        println!("(SIGKILL: notes {})", self.line);
        let _ = (self.child.kill(), self.child.wait());
    }
}

impl Shell {
    /// A shell with no server yet.
    pub fn new(program: &Path) -> Result<Self> {
        Ok(Self { program: program.into(), folder: TempDir::new()?, url: String::new() })
    }

    /// Starts the server on a free port, which later commands use.
    pub fn serve(&mut self) -> Result<Running> {
        let server = self.start("server serve 127.0.0.1:0")?;
        self.url = server.first_output.trim().into();
        Ok(server)
    }

    /// Runs commands that have semicolons between them.
    pub fn script(&self, lines: &str) -> Result {
        lines.split(';').try_for_each(|line| self.run(line.trim()).map(drop))
    }

    /// Runs one command, and returns its output.
    pub fn run(&self, line: &str) -> Result<String> {
        let output = self.command(line).output()?;
        if !output.status.success() {
            return Err(String::from_utf8(output.stderr)?.into());
        }
        let text = String::from_utf8(output.stdout)?;
        print!("{text}");
        Ok(text.trim().into())
    }

    /// Starts a command, and waits for its first line of output.
    fn start(&self, line: &str) -> Result<Running> {
        let child = self.command(line).stdout(Stdio::piped()).spawn()?;
        let mut running = Running { child, line: line.into(), first_output: String::new() };
        let output = running.child.stdout.as_mut().ok_or("there is no pipe")?;
        match BufReader::new(output).read_line(&mut running.first_output)? {
            0 => Err(format!("`{line}` did not start").into()),
            _ => Ok(running),
        }
    }

    fn command(&self, line: &str) -> Command {
        println!("$ notes {line}");
        let mut command = Command::new(&self.program);
        command.args(line.split(' ')).current_dir(&self.folder).env("NOTES_SERVER", &self.url);
        command
    }
}
