//! Type, and breaking text into lines.

use std::sync::LazyLock;

use rustybuzz::ttf_parser::Face;

/// Regular and bold.
pub(crate) const FONTS: [&[u8]; 2] = [notosans::REGULAR_TTF, notosans::BOLD_TTF];
static FACES: LazyLock<[Option<Face<'static>>; 2]> = LazyLock::new(|| FONTS.map(|font| Face::parse(font, 0).ok()));

/// The first letter of a text that the font lacks.
pub fn unprintable(text: &str) -> Option<char> {
    text.chars().find(|&letter| !is_printable(letter))
}

fn is_printable(letter: char) -> bool {
    letter.is_ascii() || letter.is_control() || FACES.iter().flatten().all(|face| face.glyph_index(letter).is_some())
}

/// Names on documents are checked when they are saved. Any other letter that the font lacks is written as its code
/// point, by which it can still be told.
fn printed(text: &str) -> String {
    let letter = |letter: char| match letter {
        _ if letter.is_control() => " ".to_owned(),
        _ if is_printable(letter) => letter.to_string(),
        _ => format!("[U+{:04X}]", u32::from(letter)),
    };
    text.chars().map(letter).collect()
}

#[derive(Clone, Copy, Debug)]
pub struct Style {
    /// In points.
    pub(crate) size: f32,
    pub(crate) is_bold: bool,
    pub(crate) grey: u8,
}

impl Style {
    pub const TITLE: Self = Self { size: 20.0, ..Self::STRONG };
    pub const HEADING: Self = Self { size: 11.5, ..Self::STRONG };
    pub const STRONG: Self = Self { is_bold: true, ..Self::BODY };
    pub const BODY: Self = Self { size: 9.0, is_bold: false, grey: 20 };
    pub const NOTE: Self = Self { size: 8.0, is_bold: false, grey: 95 };

    pub(crate) fn height(self) -> f32 {
        self.size * 1.42
    }

    /// `None` for a letter that the font lacks. Kerning is left out: it only narrows.
    fn advance(self, letter: char) -> Option<f32> {
        let face = FACES[usize::from(self.is_bold)].as_ref()?;
        Some(f32::from(face.glyph_hor_advance(face.glyph_index(letter)?)?) * self.size / f32::from(face.units_per_em()))
    }

    pub(crate) fn width(self, text: &str) -> f32 {
        text.chars().filter_map(|letter| self.advance(letter)).sum()
    }

    /// At least one line. A word that is wider than a line is cut.
    pub(crate) fn wrap(self, text: &str, width: f32) -> Vec<String> {
        let mut lines = Vec::new();
        for paragraph in text.split('\n') {
            let mut line = String::new();
            for letter in printed(paragraph.trim_end()).chars() {
                line.push(letter);
                if self.width(line.trim_end()) > width {
                    let cut = line.rfind(' ').map_or(line.floor_char_boundary(line.len() - 1), |space| space + 1);
                    let rest = line.split_off(cut);
                    lines.push(std::mem::replace(&mut line, rest).trim_end().to_owned());
                }
            }
            lines.push(line);
        }
        lines
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_break_at_spaces_and_keep_every_letter() {
        let style = Style::BODY;
        let width = style.width("Đakovo čađ") + 1.0;
        assert_eq!(style.wrap("Đakovo čađ œuvre\nŽ\t漢", width), ["Đakovo čađ", "œuvre", "Ž [U+6F22]"]);
        let long = "é".repeat(100);
        let lines = style.wrap(&long, width);
        assert!(lines.len() > 1 && lines.iter().all(|line| style.width(line) <= width) && lines.concat() == long);
    }
}
