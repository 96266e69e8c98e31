//! Inputs and outputs: nothing is lost, damaged or left behind.

use std::fs;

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
