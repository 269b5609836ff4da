//! A4 documents of headings, paragraphs and tables, as PDF. The font is embedded, so every reader shows
//! Croatian and French letters right.

mod pdf;
mod table;
mod text;

pub use table::{Align, Table};
pub use text::{Style, unprintable};

/// In points.
const PAGE: (f32, f32) = (595.0, 842.0);
const MARGIN: f32 = 50.0;
const WIDTH: f32 = PAGE.0 - 2.0 * MARGIN;
const BOTTOM: f32 = PAGE.1 - 62.0;

#[derive(Debug, thiserror::Error)]
#[error("the PDF cannot be written: {0}")]
pub struct Error(String);

enum Mark {
    /// `y` is the top of the line.
    Text {
        x: f32,
        y: f32,
        text: String,
        style: Style,
    },
    Box {
        x: f32,
        y: f32,
        width: f32,
        height: f32,
        grey: u8,
    },
}

/// Content flows down the pages in the order in which it is added.
pub struct Document {
    title: String,
    finished: Vec<Vec<Mark>>,
    page: Vec<Mark>,
    y: f32,
}

impl Document {
    /// The title is the file's, and stands at the foot of each page.
    pub fn new(title: &str) -> Self {
        Self { title: title.to_owned(), finished: Vec::new(), page: Vec::new(), y: MARGIN }
    }

    /// Starts a new page unless this much is left. Returns whether it did.
    fn keep(&mut self, height: f32) -> bool {
        let is_full = self.y + height > BOTTOM && !self.page.is_empty();
        if is_full {
            self.finished.push(std::mem::take(&mut self.page));
            self.y = MARGIN;
        }
        is_full
    }

    pub fn gap(&mut self, points: f32) -> &mut Self {
        self.y += points;
        self
    }

    pub fn text(&mut self, text: &str, style: Style) -> &mut Self {
        for text in style.wrap(text, WIDTH) {
            self.keep(style.height());
            self.page.push(Mark::Text { x: MARGIN, y: self.y, text, style });
            self.y += style.height();
        }
        self
    }

    /// It stays on the page of what follows it.
    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.gap(14.0).keep(80.0);
        self.text(text, Style::HEADING).gap(3.0)
    }

    /// Blocks of lines side by side, equally wide. Empty lines are left out.
    pub fn columns(&mut self, blocks: &[&[(&str, Style)]]) -> &mut Self {
        let width = WIDTH / blocks.len().max(1) as f32;
        let lines = |block: &&[(&str, Style)]| -> Vec<(String, Style)> {
            let filled = block.iter().filter(|(text, _)| !text.is_empty());
            filled
                .flat_map(|&(text, style)| style.wrap(text, width - 10.0).into_iter().map(move |line| (line, style)))
                .collect()
        };
        let blocks: Vec<_> = blocks.iter().map(lines).collect();
        let height = blocks.iter().map(|lines| lines.iter().map(|line| line.1.height()).sum()).fold(0.0, f32::max);
        self.keep(height);
        for (place, lines) in blocks.into_iter().enumerate() {
            let x = MARGIN + width * place as f32;
            let mut y = self.y;
            for (text, style) in lines {
                self.page.push(Mark::Text { x, y, text, style });
                y += style.height();
            }
        }
        self.gap(height)
    }

    pub fn finish(mut self) -> Result<Vec<u8>, Error> {
        self.finished.push(self.page);
        let count = self.finished.len();
        let style = Style::NOTE;
        let y = BOTTOM + 18.0;
        for (number, page) in (1..).zip(&mut self.finished) {
            let text = format!("Page {number} of {count}");
            page.push(Mark::Text { x: MARGIN + WIDTH - style.width(&text), y, text, style });
            page.push(Mark::Text { x: MARGIN, y, text: style.wrap(&self.title, WIDTH - 80.0).remove(0), style });
        }
        pdf::write(&self.title, &self.finished)
    }
}
