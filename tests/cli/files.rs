//! Inputs and outputs: nothing is lost, damaged or left behind.

use std::fs;
use std::io::Read;

use flate2::read::GzDecoder;

use crate::support::{Run, Sandbox, YOUNG};

#[test]
fn an_unwritable_output_is_refused_before_the_solve() {
    let sandbox = Sandbox::new();
    for option in [
        "--solution",
        "--factors",
        "--save-state",
        "--trace",
        "--plot",
    ] {
        for path in ["absent/file", ".", "absent/"] {
            let run = sandbox.run(&format!("solve young.dat-s {option} {path}"));
            run.assert_refused(&format!("cannot write {path}: "));
            assert_eq!(run.stderr.lines().count(), 1);
        }
    }
}

#[test]
fn an_output_never_replaces_an_input_or_another_output() {
    let sandbox = Sandbox::new();
    let before = sandbox.read("young.dat-s");
    for (arguments, words) in [
        (
            "solve young.dat-s --solution ./young.dat-s",
            "also an input",
        ),
        (
            "solve young.dat-s --solution new --trace ./new",
            "also another output",
        ),
        (
            "solve young.dat-s --solution - --json",
            "standard output is already in use",
        ),
        (
            "model theta petersen.col --output petersen.col",
            "also an input",
        ),
        ("check - -", "only one input"),
    ] {
        sandbox.run(arguments).assert_refused(words);
    }
    assert_eq!(sandbox.read("young.dat-s"), before);
}

#[test]
fn a_failed_run_leaves_the_folder_as_it_was() {
    let sandbox = Sandbox::new();
    sandbox.write("old.sol", "precious");
    let count = || fs::read_dir(sandbox.path("")).unwrap().count();
    let before = count();
    sandbox
        .feed("solve - --solution old.sol --plot new.svg", "1 1 x")
        .assert_refused("standard input: line 1");
    assert_eq!(
        (sandbox.read("old.sol").as_str(), count()),
        ("precious", before)
    );
    sandbox
        .run("solve young.dat-s --solution old.sol --json")
        .assert_optimum(YOUNG);
    assert!(sandbox.read("old.sol").starts_with("3.42") && count() == before);
}

#[test]
fn an_output_on_standard_output_stands_alone_there() {
    let sandbox = Sandbox::new();
    let run = sandbox.run("solve young.dat-s --solution -");
    assert!(run.stderr.contains("status             optimal"));
    sandbox
        .feed("check young.dat-s - --json", run.stdout)
        .assert_optimum(YOUNG);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let sandbox = Sandbox::new();
    for arguments in [
        "solve young.dat-s",
        "solve young.dat-s --solution -",
        "model random",
        "completions bash",
        "csdp young.dat-s",
    ] {
        let (_, closed) = std::io::pipe().unwrap();
        let mut command = sandbox.command(arguments);
        command.stdout(closed.try_clone().unwrap()).stderr(closed);
        let run = Run::from(command.output().unwrap());
        assert_eq!(run.code, 0, "{arguments}");
    }
}

#[test]
fn every_output_named_gz_is_compressed() {
    let sandbox = Sandbox::new();
    let unpacked = |name: &str| {
        let mut bytes = Vec::new();
        let file = fs::File::open(sandbox.path(name)).unwrap();
        GzDecoder::new(file).read_to_end(&mut bytes).unwrap();
        bytes
    };
    sandbox.write("one.mps", "ROWS\n N cost\nCOLUMNS\n x cost 1\nENDATA\n");
    for (command, packed) in [
        ("solve young.dat-s --solution", "point.gz"),
        ("solve young.dat-s --factors", "terms.GZ"),
        ("solve young.dat-s --save-state", "state.gz"),
        ("solve young.dat-s --plot", "plot.svgz"),
        (
            "solve young.dat-s --max-iterations 0 --trace",
            "trace.csv.gz",
        ),
        ("model random --output", "random.gz"),
        ("lp one.mps --solution", "table.gz"),
        ("csdp young.dat-s", "out.gz"),
    ] {
        sandbox.run(&format!("{command} plain"));
        sandbox.run(&format!("{command} {packed}"));
        assert_eq!(
            unpacked(packed),
            fs::read(sandbox.path("plain")).unwrap(),
            "{command}"
        );
    }
    for start in ["point.gz", "state.gz --save-state state.gz"] {
        let run = sandbox.run(&format!("solve young.dat-s --json --warm-start {start}"));
        run.assert_optimum(YOUNG);
        assert_eq!(run.json()["iterations"], 0);
    }
}

#[test]
fn a_name_that_promises_another_format_is_not_met_in_silence() {
    let sandbox = Sandbox::new();
    for name in ["plot.png", "plot.PDF", "plot.jpg", "plot.eps.gz"] {
        let run = sandbox.run(&format!("solve young.dat-s --plot {name}"));
        run.assert_refused("plots are SVG");
        assert!(run.stderr.lines().count() == 1 && !sandbox.path(name).exists());
    }
    let run = sandbox.run("solve young.dat-s -q --solution point.xz");
    assert!(
        run.stderr
            .starts_with("warning: point.xz will not be compressed")
    );
    assert!(sandbox.read("point.xz").starts_with("3.42"));
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
    use std::process::Command;

    use super::*;

    #[test]
    fn links_and_redirections_do_not_hide_an_input() {
        let sandbox = Sandbox::new();
        symlink("young.dat-s", sandbox.path("soft")).unwrap();
        fs::hard_link(sandbox.path("young.dat-s"), sandbox.path("hard")).unwrap();
        sandbox
            .run("solve young.dat-s --solution soft")
            .assert_refused("also an input");
        sandbox
            .run("solve young.dat-s --solution hard")
            .assert_refused("also an input");
        let mut command = sandbox.command("solve - --solution young.dat-s");
        command.stdin(fs::File::open(sandbox.path("young.dat-s")).unwrap());
        Run::from(command.output().unwrap()).assert_refused("also an input");
    }

    #[test]
    fn a_replaced_file_keeps_its_link_and_permissions() {
        let sandbox = Sandbox::new();
        sandbox.write("private", "");
        fs::set_permissions(sandbox.path("private"), PermissionsExt::from_mode(0o600)).unwrap();
        fs::create_dir(sandbox.path("folder")).unwrap();
        symlink("private", sandbox.path("link")).unwrap();
        symlink("folder/new", sandbox.path("dangling")).unwrap();
        assert_eq!(
            sandbox
                .run("solve young.dat-s --solution link --factors dangling")
                .code,
            0
        );
        assert!(sandbox.path("link").is_symlink() && sandbox.read("private").starts_with("3.42"));
        assert_eq!(
            sandbox
                .path("private")
                .metadata()
                .unwrap()
                .permissions()
                .mode()
                & 0o777,
            0o600
        );
        assert!(
            sandbox
                .read("folder/new")
                .starts_with("eigencut-factors 1\n")
        );
    }

    #[test]
    fn a_named_pipe_is_written_and_not_replaced() {
        let sandbox = Sandbox::new();
        let pipe = sandbox.path("pipe");
        assert!(
            Command::new("mkfifo")
                .arg(&pipe)
                .status()
                .unwrap()
                .success()
        );
        let reader = std::thread::spawn(|| fs::read_to_string(pipe).unwrap());
        assert_eq!(sandbox.run("solve young.dat-s --solution pipe").code, 0);
        assert!(
            sandbox
                .path("pipe")
                .metadata()
                .unwrap()
                .file_type()
                .is_fifo()
        );
        assert!(reader.join().unwrap().starts_with("3.42"));
    }
}
