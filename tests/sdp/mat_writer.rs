//! Writes level 5 .mat files in each of the ways that MATLAB may.

use std::io::Write;

/// How numbers are stored: the class of an array, the type of its data, and the bytes of a number,
/// least significant first.
pub(crate) type Storage = (u32, u32, fn(f64) -> Vec<u8>);

pub(crate) const STORAGES: [Storage; 6] = [
    (6, 9, |value| value.to_le_bytes().into()),
    (7, 7, |value| (value as f32).to_le_bytes().into()),
    // MATLAB keeps doubles that are small whole numbers in a narrow type.
    (6, 1, |value| (value as i8).to_le_bytes().into()),
    (10, 3, |value| (value as i16).to_le_bytes().into()),
    (12, 5, |value| (value as i32).to_le_bytes().into()),
    (14, 12, |value| (value as i64).to_le_bytes().into()),
];

#[derive(Clone, Copy)]
pub(crate) struct Style {
    pub(crate) is_big_endian: bool,
    pub(crate) is_compressed: bool,
    pub(crate) is_sparse: bool,
    pub(crate) storage: Storage,
}

impl Style {
    pub(crate) const PLAIN: Style = Style {
        is_big_endian: false,
        is_compressed: false,
        is_sparse: false,
        storage: STORAGES[0],
    };

    fn ordered(self, bytes: impl Into<Vec<u8>>) -> Vec<u8> {
        let mut bytes = bytes.into();
        if self.is_big_endian {
            bytes.reverse();
        }
        bytes
    }

    fn words(self, words: &[usize]) -> Vec<u8> {
        words
            .iter()
            .flat_map(|&word| self.ordered((word as u32).to_le_bytes()))
            .collect()
    }

    fn element(self, kind: u32, data: &[u8]) -> Vec<u8> {
        let mut bytes = match data.len() {
            length @ 1..=4 => self.words(&[length << 16 | kind as usize]),
            length => self.words(&[kind as usize, length]),
        };
        bytes.extend(data);
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        bytes
    }

    fn array(self, name: &str, flags: usize, shape: [usize; 2], content: &[Vec<u8>]) -> Vec<u8> {
        let head = [
            self.element(6, &self.words(&[flags, shape[0] * shape[1]])),
            self.element(5, &self.words(&shape)),
            self.element(1, name.as_bytes()),
        ];
        self.element(14, &[head.concat(), content.concat()].concat())
    }

    /// A matrix with the real parts, and perhaps the imaginary ones, column by column.
    pub(crate) fn matrix(self, name: &str, rows: usize, parts: &[&[f64]]) -> Vec<u8> {
        let (mut class, kind, bytes) = self.storage;
        let cols = parts[0].len() / rows.max(1);
        let is_stored = |&k: &usize| !self.is_sparse || parts.iter().any(|part| part[k] != 0.0);
        let stored: Vec<usize> = (0..rows * cols).filter(is_stored).collect();
        let mut content = Vec::new();
        if self.is_sparse {
            class = 5;
            let indices: Vec<_> = stored.iter().map(|k| k % rows).collect();
            let starts: Vec<_> = (0..=cols)
                .map(|col| stored.partition_point(|&k| k < col * rows))
                .collect();
            content.extend([indices, starts].map(|words| self.element(5, &self.words(&words))));
        }
        for part in parts {
            let data: Vec<u8> = stored
                .iter()
                .flat_map(|&k| self.ordered(bytes(part[k])))
                .collect();
            content.push(self.element(kind, &data));
        }
        self.array(
            name,
            class as usize | (parts.len() - 1) << 11,
            [rows, cols],
            &content,
        )
    }

    /// The struct K, with a row of numbers in each field.
    pub(crate) fn cones(self, fields: &[(&str, &[f64])]) -> Vec<u8> {
        let names: String = fields
            .iter()
            .map(|(name, _)| format!("{name:\0<32}"))
            .collect();
        let mut content = vec![
            self.element(5, &self.words(&[32])),
            self.element(1, names.as_bytes()),
        ];
        content.extend(
            fields
                .iter()
                .map(|(_, values)| self.matrix("", 1, &[values])),
        );
        self.array("K", 2, [1, 1], &content)
    }

    pub(crate) fn file(self, variables: &[Vec<u8>]) -> Vec<u8> {
        let mut file = format!("{:124}", "MATLAB 5.0 MAT-file").into_bytes();
        file.extend([self.ordered([0, 1]), self.ordered(*b"IM")].concat());
        for variable in variables {
            let mut packer =
                flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
            packer.write_all(variable).unwrap();
            let packed = packer.finish().unwrap();
            match self.is_compressed {
                true => file.extend([self.words(&[15, packed.len()]), packed].concat()),
                false => file.extend(variable),
            }
        }
        file
    }

    /// The variables A (or At), b, c and K of a problem with every cone, in which x is (f, l, t, w, u,
    /// v, r, X). It minimises l + t + u + tr X with l - f = 3, f = -1, w = 4, v = 1, r = 2 and
    /// X_01 + X_10 = 2, and so has the optimum 2 + 4 + 2 + 2.
    pub(crate) fn every_cone(self, name: &str, is_transposed: bool) -> Vec<Vec<u8>> {
        let (m, n) = (6, 11);
        // The last constraint is given in one triangle only.
        let entries = [
            (0, 0, -1.0),
            (0, 1, 1.0),
            (1, 0, 1.0),
            (2, 3, 1.0),
            (3, 5, 1.0),
            (4, 6, 1.0),
            (5, 9, 2.0),
        ];
        let mut a = vec![0.0; m * n];
        for (i, j, value) in entries {
            a[if is_transposed { i * n + j } else { j * m + i }] = value;
        }
        vec![
            self.matrix(name, if is_transposed { n } else { m }, &[&a]),
            self.matrix("b", m, &[&[3.0, -1.0, 4.0, 1.0, 2.0, 2.0]]),
            self.matrix(
                "c",
                1,
                &[&[0.0, 1.0, 1.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0]],
            ),
            self.cones(&[
                ("s", &[0.0, 2.0]),
                ("f", &[1.0]),
                ("l", &[1.0]),
                ("q", &[2.0]),
                ("r", &[3.0]),
                ("e", &[0.0]),
                ("scomplex", &[]),
            ]),
        ]
    }
}

pub(crate) const EVERY_CONE_OPTIMUM: f64 = 10.0;
