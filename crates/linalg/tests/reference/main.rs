//! Every routine against textbook loops, over ragged sizes, empty shapes and strides, on every
//! kernel that the CPU runs.

mod factorisations;
mod products;
mod simd;
mod sparse;
mod sparse_cholesky;
mod supernodal;
mod support;
mod threads;
mod triangular;
mod vectors;
mod views;

use std::process::Command;

use eigencut_linalg::simd::Kernel;

/// Runs this test program again with a kernel forced, and returns what it printed.
fn rerun(kernel: &str, arguments: &[&str]) -> String {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let output = command
        .env("EIGENCUT_KERNEL", kernel)
        .args(arguments)
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(output.status.success(), "with kernel {kernel}:\n{printed}");
    printed
}

#[test]
fn rerun_on_the_other_kernels() {
    for kernel in Kernel::supported().filter(|&kernel| kernel != Kernel::active()) {
        let printed = rerun(kernel.name(), &["--skip", "rerun", "--show-output"]);
        assert!(printed.contains(&format!("active: {}", kernel.name())));
    }
}

#[test]
fn rerun_with_an_unknown_kernel() {
    let printed = rerun("sse9", &["the_request_is_honoured", "--show-output"]);
    assert!(printed.contains("EIGENCUT_KERNEL is `sse9`") && printed.contains("portable"));
}

#[test]
fn the_request_is_honoured() {
    let request = Kernel::requested();
    println!("active: {}", Kernel::active().name());
    if let Err(error) = &request {
        println!("{error}");
    }
    assert_eq!(
        Some(Kernel::active()),
        request.ok().flatten().or(Kernel::supported().next())
    );
}
