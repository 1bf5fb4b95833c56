//! The toolchain and the cache.

use crate::{AUNT, Exits, Folder};

const QUERY: [&str; 4] = ["run", "a.all", "-e", "query aunt(\"John\", y);"];

#[test]
fn a_missing_toolchain_is_explained() {
    let folder = Folder::with(&[("a.all", AUNT)]);
    let run = folder.allog(&QUERY).env("PATH", folder.path("")).env_remove("RUSTC").exits(1);
    run.says("cannot find `rustc`").says("https://rustup.rs");
}

#[test]
fn an_unusable_cache_is_explained() {
    let folder = Folder::with(&[("a.all", AUNT)]);
    folder.allog(&QUERY).env("ALLOG_CACHE", "a.all/cache").exits(1).says("ALLOG_CACHE");
}

#[test]
fn the_cache_is_shown_and_cleared_but_for_what_is_in_use() {
    let [idle, busy] = [1, 2].map(|key| format!("cache/program-{key:032}"));
    let megabyte = "x".repeat(1_000_000);
    let folder = Folder::with(&[
        (&format!("{idle}/rules"), &megabyte),
        (&format!("{idle}.draft-killed/main.rs"), &megabyte),
        (&format!("{busy}/rules"), &megabyte),
        ("cache/program-notes.txt", "not allog's"),
    ]);
    let cache = |arguments| folder.allog(arguments).env("ALLOG_CACHE", "cache").exits(0);
    assert!(
        cache(&["cache"]).stdout.ends_with("runtimes  0\nprograms  2\nsize      3.0 of 1000 MB\n")
    );

    let lock = std::fs::File::create(folder.path(&format!("{busy}.lock"))).unwrap();
    lock.lock_shared().unwrap();
    cache(&["cache", "clear"]).says("Removed 2.0 MB").says("was kept");
    lock.unlock().unwrap();
    cache(&["cache", "clear"]).says("Removed 1.0 MB");
    assert_eq!(folder.path("cache").read_dir().unwrap().count(), 1);
    folder.allog(&["cache"]).env("ALLOG_CACHE_MB", "1G").exits(1).says("ALLOG_CACHE_MB");
}

#[cfg(unix)]
mod unix {
    use std::fs::{self, File};
    use std::io::Write;
    use std::os::unix::fs::PermissionsExt;
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Command, Stdio};
    use std::time::SystemTime;

    use super::*;

    const ANSWER: &str = "y = \"Sue\"\n";

    /// A folder with a program that no cache has seen.
    fn unseen() -> Folder {
        let folder = Folder::with(&[("log", "")]);
        folder.write("a.all", &format!("{AUNT}parent({:?}, \"\");\n", folder.path("")));
        folder
    }

    fn watched(folder: &Folder) -> Command {
        let mut run = folder.allog(&QUERY);
        run.env("RUSTC", concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/watched-rustc"));
        run.env("WATCH_LOG", folder.path("log"));
        run
    }

    #[test]
    fn runs_at_once_and_later_share_one_compilation() {
        let folder = unseen();
        let run = || assert_eq!(watched(&folder).exits(0).stdout, ANSWER);
        std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(run))));
        run();
        assert_eq!(folder.read("log"), "compiled\n");
    }

    #[test]
    fn a_killed_build_is_made_again() {
        let folder = unseen();
        assert_eq!(watched(&folder).env("WATCH_KILL", "1").status().unwrap().signal(), Some(9));
        assert_eq!(watched(&folder).exits(0).stdout, ANSWER);
    }

    #[test]
    fn an_executable_is_locked_until_it_is_used() {
        let folder = unseen();
        let mut graph = folder.allog(&["graph", "a.all", "--frame", "John", "--script", "-"]);
        // It builds the program and then reads its standard input, before it runs anything. More
        // than a pipe holds can be written only once it reads.
        let mut graph = graph.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
        graph.stdin.as_ref().unwrap().write_all(&[b'\n'; 1 << 20]).unwrap();

        let (cache, name) = (crate::shared_cache(), folder.path(""));
        let name = name.to_str().unwrap().as_bytes();
        let mut entries = cache.read_dir().unwrap().map(|entry| entry.unwrap().path());
        let has_name = |bytes: Vec<u8>| bytes.windows(name.len()).any(|it| it == name);
        let entry = entries.find(|it| fs::read(it.join("rules")).is_ok_and(has_name)).unwrap();
        let lock = File::open(entry.with_extension("lock")).unwrap();
        assert!(matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)));
        assert!(graph.wait().unwrap().success());
    }

    #[test]
    fn native_code_is_kept_apart_for_each_processor() {
        let rustc = "#!/bin/sh\ncase $* in *native*) echo $PROCESSOR ;; *) rustc \"$@\" ;; esac\n";
        let folder = Folder::with(&[("a.all", AUNT), ("rustc", rustc)]);
        fs::set_permissions(folder.path("rustc"), PermissionsExt::from_mode(0o700)).unwrap();
        // Each build fails at once, and leaves the locks of its runtime and its program.
        let locks = ["old", "old", "new"].map(|processor| {
            let mut run = folder.allog(&QUERY);
            run.env("ALLOG_CACHE", "cache").env("RUSTC", "./rustc").env("CARGO", "false");
            run.env("CARGO_ENCODED_RUSTFLAGS", "-Ctarget-cpu=native").env("PROCESSOR", processor);
            run.exits(1).says("could not build allog's runtime");
            folder.path("cache").read_dir().unwrap().count()
        });
        assert_eq!(locks, [2, 2, 4]);
    }

    #[test]
    fn a_cache_that_others_can_write_to_is_refused() {
        let folder = Folder::with(&[("a.all", AUNT), ("open/.keep", "")]);
        fs::set_permissions(folder.path("open"), PermissionsExt::from_mode(0o1777)).unwrap();
        folder.allog(&QUERY).env("ALLOG_CACHE", "open").exits(1).says("other users can write");
    }

    #[test]
    fn other_flags_need_another_runtime() {
        let folder = Folder::with(&[("a.all", AUNT)]);
        folder.allog(&QUERY).exits(0);
        let mut run = folder.allog(&QUERY);
        run.env_remove("CARGO_ENCODED_RUSTFLAGS").env("RUSTFLAGS", "--no-such-flag");
        run.exits(1).says("could not build allog's runtime").says("no-such-flag");
    }

    /// One test, since it builds the runtime anew.
    #[test]
    fn a_first_run_is_not_disturbed_by_its_surroundings() {
        let config = "[build]\ntarget = \"wasm32-unknown-unknown\"\nrustflags = [\"--wrong\"]\n\
                      [profile.release]\npanic = \"abort\"\nlto = true\n";
        let folder = Folder::with(&[
            ("a.all", AUNT),
            ("Cargo.toml", "[workspace]\nmembers = [\"missing\"]\n"),
            (".cargo/config.toml", config),
        ]);
        let limited = ["-c", "ulimit -v 2000000; exec \"$@\"", "sh", env!("CARGO_BIN_EXE_allog")];
        let mut run = folder.command("sh", &limited);
        run.args(QUERY).env_remove("ALLOG_CACHE").env("XDG_CACHE_HOME", folder.path("caches"));
        assert_eq!(run.env("CARGO_TARGET_DIR", folder.path("target")).exits(0).stdout, ANSWER);
        assert!(!folder.path("target").exists());
        let cache = folder.path("caches/allog");
        assert_eq!(cache.metadata().unwrap().permissions().mode() & 0o777, 0o700);

        // The next build removes what is old, but only what is allog's own.
        let old = format!("program-{:032}", 0);
        fs::create_dir(cache.join(&old)).unwrap();
        for name in [&format!("{old}.lock"), "mine.lock"] {
            File::create(cache.join(name)).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
        }
        folder.write("a.all", &AUNT.replace("Sue", "Ann"));
        assert_eq!(run.exits(0).stdout, "y = \"Ann\"\n");
        assert!(!cache.join(old).exists() && cache.join("mine.lock").exists());

        // A build that fills the cache leaves only what it used, and nothing of a killed one.
        fs::create_dir(cache.join(format!("runtime-{:032}.draft-killed", 0))).unwrap();
        folder.write("a.all", &AUNT.replace("Sue", "Eve"));
        assert_eq!(run.env("ALLOG_CACHE_MB", "1").exits(0).stdout, "y = \"Eve\"\n");
        let kept = cache.read_dir().unwrap().map(|entry| entry.unwrap().metadata().unwrap());
        let modes: Vec<_> =
            kept.filter(|it| it.is_dir()).map(|it| it.permissions().mode() & 0o777).collect();
        assert_eq!(modes, [0o700; 2]);

        // The linker is the one setting for targets that applies.
        folder.write(".cargo/config.toml", "[target.'cfg(unix)']\nlinker = \"chosen-linker\"\n");
        folder.write("a.all", &AUNT.replace("Sue", "Zoe"));
        run.exits(1).says("linker `chosen-linker` not found");
    }
}
