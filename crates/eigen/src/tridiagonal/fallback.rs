//! What makes MRRR always answer.
//!
//! Vectors that fail the audit are redone by inverse iteration. Should that fail too, the whole
//! block goes to the QL iteration, which is slow but needs no gaps at all.

use eigencut_linalg::{MatMut, Threads};

use super::audit::Audit;
use super::inverse_iteration::InverseIteration;
use super::ql::Ql;
use super::representation::Tridiagonal;
use crate::EigenError;

/// The slower ways to a block's vectors.
#[derive(Default)]
pub(super) struct Fallback {
    audit: Audit,
    inverse_iteration: InverseIteration,
    ql: Ql,
}

impl Fallback {
    /// Audits the vectors of the eigenvalues from index `first` on, and replaces unsound ones.
    /// Returns how many it replaced.
    pub(super) fn ensure_sound(
        &mut self,
        block: Tridiagonal<'_>,
        norm: f64,
        first: usize,
        values: &[f64],
        mut vectors: MatMut<'_>,
        threads: Threads,
    ) -> Result<usize, EigenError> {
        // In units of nε. The 1-norm of a column of Z'Z - I can be √k times the 2-norm that the
        // audit estimates. QL is so slow that it is worth a looser limit to avoid it.
        let (strict, loose) = ((80.0 / (values.len() as f64).sqrt()).clamp(2.5, 6.0), 10.0);
        if self
            .audit
            .run(block, norm, values, vectors.rb(), strict, threads)
        {
            return Ok(0);
        }
        let is_sound = &self.audit.is_sound;
        let unsound = is_sound.iter().filter(|&&is_sound| !is_sound).count();
        (self.inverse_iteration).repair(block, norm, values, is_sound, vectors.rb_mut());
        if self
            .audit
            .run(block, norm, values, vectors.rb(), loose, threads)
        {
            return Ok(unsound);
        }
        self.ql.solve(block, true)?;
        for j in 0..values.len() {
            vectors
                .col_mut(j)
                .copy_from_slice(self.ql.vector(first + j));
        }
        Ok(values.len())
    }
}

#[cfg(test)]
mod tests {
    use eigencut_linalg::{Mat, dot};

    use super::super::audit::residual;
    use super::*;
    use crate::{Select, TridiagonalEigen};

    const ORDER: usize = 105;
    const NORM: f64 = 2.5;

    /// Spoils vectors of five glued Wilkinson matrices, and checks what the fallback makes of them
    /// when it is told eigenvalues that are off by `error`. Returns how many it replaced,
    /// and whether it came to QL.
    fn repair(glue: f64, spoil: impl Fn(&mut Mat), error: f64) -> (usize, bool) {
        let diagonal: Vec<f64> = (0..ORDER)
            .map(|i| (i % 21).abs_diff(10) as f64 / 4.0)
            .collect();
        let mut off: Vec<f64> = (1..ORDER)
            .map(|i| if i % 21 == 0 { glue } else { 0.25 })
            .collect();
        let mut solver = TridiagonalEigen::new();
        let pairs = solver
            .pairs(&diagonal, &off, Select::Indices(7..ORDER), Threads::Single)
            .unwrap();
        let (values, mut vectors) = (pairs.values(), pairs.vectors().to_mat());
        spoil(&mut vectors);

        off.push(0.0);
        let block = Tridiagonal {
            diagonal: &diagonal,
            off: &off,
        };
        let told: Vec<f64> = values.iter().map(|value| value + error).collect();
        let mut fallback = Fallback::default();
        let replaced =
            fallback.ensure_sound(block, NORM, 7, &told, vectors.as_mut(), Threads::Single);
        for (j, &value) in values.iter().enumerate() {
            assert!(residual(block, value, vectors.col(j)) < 2e-13);
            for i in 0..=j {
                assert!((dot(vectors.col(i), vectors.col(j)) - f64::from(i == j)).abs() < 5e-13);
            }
        }
        (replaced.unwrap(), fallback.audit.is_sound.contains(&false))
    }

    #[test]
    fn inverse_iteration_replaces_missing_repeated_and_nan_vectors() {
        for glue in [1e-15, 1e-13, 1e-8, 1.0] {
            assert_eq!(repair(glue, |_| (), 0.0), (0, false));
            assert_eq!(repair(glue, |z| z.fill(0.0), 0.0), (ORDER - 7, false));
            assert!(!repair(glue, |z| z[(3, 90)] = f64::NAN, 0.0).1);
            let repeat = |z: &mut Mat| {
                z.as_mut_slice()
                    .copy_within(96 * ORDER..97 * ORDER, 97 * ORDER)
            };
            assert_eq!(repair(glue, repeat, 0.0), (2, false));
        }
    }

    #[test]
    fn ql_answers_when_inverse_iteration_cannot() {
        assert_eq!(repair(1e-13, |z| z.fill(0.0), 1e-6), (ORDER - 7, true));
    }
}
