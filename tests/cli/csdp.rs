//! The stand-in for CSDP, as its callers see it.

use crate::support::{DUAL_INFEASIBLE, PRIMAL_INFEASIBLE, Run, Sandbox, YOUNG};

/// One caller takes any text on standard error for a crash.
#[track_caller]
fn csdp(sandbox: &Sandbox, arguments: &str, code: i32) -> String {
    let run = sandbox.run(&format!("csdp {arguments}"));
    assert!(run.code == code && run.stderr.is_empty(), "{run:?}");
    run.stdout
}

/// The text with every digit as 0 and every sign of an exponent as +.
fn layout(text: &str) -> String {
    text.replace(|c: char| c.is_ascii_digit(), "0")
        .replace("e-", "e+")
}

#[test]
fn standard_output_has_csdps_lines() {
    let stdout = csdp(&Sandbox::new(), "young.dat-s", 0);
    let mut lines = stdout.lines();
    assert_eq!(lines.next(), Some("CSDP 6.2.0"));
    let first = "Iter:  0 Ap: 0.00e+00 Pobj:  0.0000000e+00 Ad: 0.00e+00 Dobj:  0.0000000e+00 ";
    assert_eq!(lines.next(), Some(first));
    let rest: Vec<_> = lines.skip_while(|line| line.starts_with("Iter:")).collect();
    let value: f64 = rest[1].split(' ').nth(3).unwrap().parse().unwrap();
    assert!((value - YOUNG).abs() < 1e-7);
    let expected = [
        "Success: SDP solved",
        "Primal objective value: 0.0000000e+00 ",
        "Dual objective value: 0.0000000e+00 ",
        "Relative primal infeasibility: 0.00e+00 ",
        "Relative dual infeasibility: 0.00e+00 ",
        "Real Relative Gap: 0.00e+00 ",
        "XZ Relative Gap: 0.00e+00 ",
        "DIMACS error measures: 0.00e+00 0.00e+00 0.00e+00 0.00e+00 0.00e+00 0.00e+00",
    ];
    assert_eq!(
        layout(&rest.join("\n")).replace('-', ""),
        expected.join("\n")
    );
}

#[test]
fn the_solution_file_has_csdps_layout() {
    let sandbox = Sandbox::new();
    csdp(&sandbox, "young.dat-s out", 0);
    let number = "0.000000000000000000e+00 ";
    let expected = format!(
        "{number}{number}\n{}",
        format!("0 0 0 0 {number}\n").repeat(6)
    );
    assert_eq!(layout(&sandbox.read("out")).replace('-', ""), expected);
    assert!(csdp(&sandbox, "young.dat-s out out", 0).contains("Iter:  0 Ap: 0.00e+00 Pobj:  9.21"));
}

#[test]
fn infeasibility_has_its_code_certificate_and_file() {
    let sandbox = Sandbox::new();
    for (problem, code, ending) in [
        (
            PRIMAL_INFEASIBLE,
            1,
            "Success: SDP is primal infeasible\nCertificate of primal infeasibility: a'*y=-1.00000e+00, ",
        ),
        (
            DUAL_INFEASIBLE,
            2,
            "Success: SDP is dual infeasible\nCertificate of dual infeasibility: tr(CX)=1.00000e+00, ",
        ),
    ] {
        sandbox.write("in", problem);
        assert!(csdp(&sandbox, "in out", code).contains(ending));
        assert!(layout(&sandbox.read("out")).starts_with("0.000000000000000000e+00 \n"));
    }
}

#[test]
fn parameters_are_obeyed_and_mistakes_in_them_are_not_fatal() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "param.csdp",
        "# few\nMaxIter = 1.9 iterations\nfastmode=0\ncolour=1\nno sign\n",
    );
    let stdout = csdp(&sandbox, "young.dat-s out", 4);
    assert!(
        stdout
            .starts_with("param.csdp: unrecognized parameter, colour\nparam.csdp line missing =.")
    );
    assert!(stdout.contains("Maximum iterations reached. \nFailure: return code is 4 \n"));
    assert_eq!(stdout.matches("Iter:").count(), 2);
    assert_eq!(sandbox.run("check young.dat-s out").code, 1);

    sandbox.write(
        "param.csdp",
        "maxiter=2\naxtol=0.1\natytol=0.1\nobjtol=0.002\n",
    );
    assert!(
        csdp(&sandbox, "young.dat-s", 3)
            .contains("\nPartial Success: SDP solved with reduced accuracy\n")
    );
    sandbox.write("param.csdp", "printlevel= 0\n");
    assert_eq!(csdp(&sandbox, "young.dat-s", 0), "");
}

#[test]
fn bad_usage_and_bad_files_have_their_codes() {
    let sandbox = Sandbox::new();
    sandbox.write("huge", "1\n1\n2000000000\n1\n1 1 1 1 1\n");
    for (arguments, code) in [
        ("", 200),
        ("a b c d", 200),
        ("--version", 201),
        ("petersen.col out", 201),
        ("young.dat-s out absent", 202),
        ("young.dat-s absent/out", 204),
        ("young.dat-s young.dat-s", 204),
        ("huge out", 206),
    ] {
        assert_ne!(csdp(&sandbox, arguments, code), "");
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn the_point_is_inside_the_optimal_face() {
    // min y1 subject to y1 >= 0 and 1 <= y2 <= 3, with a surplus in the objective as Coq writes it.
    let sandbox = Sandbox::new();
    sandbox.write(
        "in",
        "\"\"\n2\n1\n3\n1.0 0.0 0.0\n1 1 1 1 1\n0 1 2 2 1\n2 1 2 2 1\n0 1 3 3 -3\n2 1 3 3 -1\n",
    );
    assert!(csdp(&sandbox, "in out", 0).starts_with("CSDP 6.2.0\nCSDP warning: line 5: "));
    let free: f64 = sandbox
        .read("out")
        .split(' ')
        .nth(1)
        .unwrap()
        .parse()
        .unwrap();
    assert!((1.2..2.8).contains(&free), "{free}");
}

#[cfg(unix)]
#[test]
fn a_link_named_csdp_is_csdp() {
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(crate::support::BINARY, sandbox.path("csdp")).unwrap();
    let mut command = std::process::Command::new(sandbox.path("csdp"));
    let run = Run::from(
        command
            .arg("young.dat-s")
            .current_dir(sandbox.path(""))
            .output()
            .unwrap(),
    );
    assert_eq!(run.stdout, csdp(&sandbox, "young.dat-s", 0));
}

#[test]
fn a_solve_without_a_point_prints_the_figures_of_its_zeros() {
    let sandbox = Sandbox::new();
    sandbox.write("param.csdp", "maxiter=0\n");
    let stdout = csdp(&sandbox, "young.dat-s out", 4);
    assert!(
        !stdout.contains("nan") && !stdout.contains("e+308"),
        "{stdout}"
    );
    // With X = 0 the residual is b = (1, 1), and its relative size is |b| / (1 + |b|).
    assert!(
        stdout.contains("Primal objective value: 0.0000000e+00 \n"),
        "{stdout}"
    );
    assert!(
        stdout.contains("Relative primal infeasibility: 5.86e-01 \n"),
        "{stdout}"
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_a_failure() {
    let sandbox = Sandbox::new();
    assert!(csdp(&sandbox, "young.dat-s /dev/full", 204).contains("cannot write /dev/full"));
    let full = std::fs::File::options()
        .write(true)
        .open("/dev/full")
        .unwrap();
    let run = Run::from(
        sandbox
            .command("csdp young.dat-s out")
            .stdout(full)
            .output()
            .unwrap(),
    );
    assert!(
        run.code == 204 && run.stderr.contains("cannot write standard output"),
        "{run:?}"
    );
    assert!(sandbox.read("out").starts_with("3.42"));
}
