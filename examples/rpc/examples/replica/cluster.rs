//! A PostgreSQL primary and its streaming replica, on loopback and in a temporary folder.

use std::net::TcpListener;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use tempfile::TempDir;
use tower::BoxError;

/// Dropping it stops both servers and removes their files.
pub struct Cluster {
    programs: PathBuf,
    folder: TempDir,
    ports: [u16; 2],
}

impl Cluster {
    /// The replica applies each commit only after `delay`. Both have the table `account`.
    pub fn start(delay: &str) -> Result<Self, BoxError> {
        let free = [TcpListener::bind("127.0.0.1:0")?, TcpListener::bind("127.0.0.1:0")?];
        let ports = [free[0].local_addr()?.port(), free[1].local_addr()?.port()];
        drop(free);
        let cluster = Self { programs: find_programs()?, folder: TempDir::new()?, ports };
        let primary = format!("--dbname=host=127.0.0.1 port={} user=postgres", ports[0]);

        cluster.run(
            "initdb",
            &["-D", "primary", "-U", "postgres", "--auth=trust", "--no-locale", "--no-sync"],
        )?;
        cluster.start_server("primary", ports[0], "0")?;
        cluster.run(
            "psql",
            &[&primary, "-Xc", "CREATE TABLE account AS SELECT 0::bigint AS balance"],
        )?;
        cluster.run(
            "pg_basebackup",
            &[&primary, "-D", "replica", "--write-recovery-conf", "--checkpoint=fast", "--no-sync"],
        )?;
        cluster.start_server("replica", ports[1], delay)?;
        Ok(cluster)
    }

    pub fn primary(&self) -> u16 {
        self.ports[0]
    }

    pub fn replica(&self) -> u16 {
        self.ports[1]
    }

    fn start_server(&self, name: &str, port: u16, delay: &str) -> Result<(), BoxError> {
        // The data is thrown away, so the disk's speed need not hide the delay.
        let settings = format!(
            "-h 127.0.0.1 -p {port} -k '' -c fsync=off -c recovery_min_apply_delay={delay}"
        );
        let log = format!("{name}.log");
        self.run("pg_ctl", &["start", "-D", name, "-l", &log, "-o", &settings]).map_err(|error| {
            let log = fs::read_to_string(self.folder.path().join(&log)).unwrap_or_default();
            format!("{error}\n{log}").into()
        })
    }

    fn run(&self, program: &str, arguments: &[&str]) -> Result<(), BoxError> {
        let mut command = Command::new(self.programs.join(program));
        command.args(arguments).current_dir(&self.folder);
        #[cfg(unix)]
        self.give_up_root(&mut command)?;
        let output = command.output().map_err(|error| format!("cannot run {program}: {error}"))?;
        if !output.status.success() {
            return Err(format!("{program}: {}", String::from_utf8_lossy(&output.stderr)).into());
        }
        Ok(())
    }

    /// PostgreSQL refuses to run as root, so root hands the folder and the programs to `nobody`.
    #[cfg(unix)]
    fn give_up_root(&self, command: &mut Command) -> std::io::Result<()> {
        use std::os::unix::fs::{MetadataExt, chown};
        use std::os::unix::process::CommandExt;

        const NOBODY: u32 = 65534;
        if matches!(self.folder.path().metadata()?.uid(), 0 | NOBODY) {
            chown(&self.folder, Some(NOBODY), None)?;
            command.uid(NOBODY).gid(NOBODY).env("HOME", self.folder.path());
        }
        Ok(())
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        for name in ["replica", "primary"] {
            // It fails only for a server that never started.
            let _ = self.run("pg_ctl", &["stop", "-D", name, "--mode=immediate"]);
        }
    }
}

/// The real folder of `initdb`, which is on the `PATH` or where Debian keeps it.
fn find_programs() -> Result<PathBuf, BoxError> {
    let path = env::var_os("PATH").unwrap_or_default();
    let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let initdb = format!("initdb{}", env::consts::EXE_SUFFIX);
    env::split_paths(&path)
        .chain(versions.map(|version| version.path().join("bin")))
        .find_map(|folder| folder.join(&initdb).canonicalize().ok()?.parent().map(PathBuf::from))
        .ok_or("cannot find `initdb`: install PostgreSQL, and put its programs on the PATH".into())
}
