//! Tables, which repeat their headings on each page.

use crate::{Document, MARGIN, Mark, Style, WIDTH};

const PADDING: f32 = 3.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Align {
    Left,
    Right,
}

/// A heading, the column's share of the page's width, and its alignment.
type Column<'a> = (&'a str, f32, Align);

pub struct Table<'a> {
    document: &'a mut Document,
    columns: &'a [Column<'a>],
}

impl Document {
    /// A table whose headings are all empty has no heading row.
    pub fn table<'a>(&'a mut self, columns: &'a [Column<'a>]) -> Table<'a> {
        self.keep(60.0);
        let mut table = Table { document: self, columns };
        table.headings();
        table
    }
}

impl Table<'_> {
    fn widths(&self) -> Vec<f32> {
        let shares: f32 = self.columns.iter().map(|column| column.1).sum();
        self.columns.iter().map(|column| WIDTH * column.1 / shares).collect()
    }

    /// The lines of each cell, and the row's height.
    fn lay_out(&self, cells: &[&str], style: Style) -> (Vec<Vec<String>>, f32) {
        let lines: Vec<_> =
            cells.iter().zip(self.widths()).map(|(cell, width)| style.wrap(cell, width - 2.0 * PADDING)).collect();
        let height = lines.iter().map(Vec::len).max().unwrap_or(1) as f32 * style.height() + 2.0 * PADDING;
        (lines, height)
    }

    fn headings(&mut self) {
        let headings: Vec<&str> = self.columns.iter().map(|column| column.0).collect();
        if headings.iter().any(|heading| !heading.is_empty()) {
            let style = Style { size: 8.0, ..Style::STRONG };
            let (cells, height) = self.lay_out(&headings, style);
            self.document.page.push(Mark::Box { x: MARGIN, y: self.document.y, width: WIDTH, height, grey: 236 });
            self.draw(cells, height, style);
        }
    }

    fn draw(&mut self, cells: Vec<Vec<String>>, height: f32, style: Style) {
        let mut left = MARGIN;
        let top = self.document.y;
        for ((lines, width), column) in cells.into_iter().zip(self.widths()).zip(self.columns) {
            for (number, text) in lines.into_iter().enumerate() {
                let x =
                    if column.2 == Align::Left { left + PADDING } else { left + width - PADDING - style.width(&text) };
                self.document.page.push(Mark::Text {
                    x,
                    y: top + PADDING + number as f32 * style.height(),
                    text,
                    style,
                });
            }
            left += width;
        }
        self.document.y += height;
    }

    fn add(&mut self, cells: &[&str], style: Style) -> &mut Self {
        let (lines, height) = self.lay_out(cells, style);
        if self.document.keep(height) {
            self.headings();
        }
        self.draw(lines, height, style);
        // The rule starts under the first cell that is filled.
        let indent: f32 =
            cells.iter().zip(self.widths()).take_while(|(cell, _)| cell.is_empty()).map(|cell| cell.1).sum();
        self.document.page.push(Mark::Box {
            x: MARGIN + indent,
            y: self.document.y,
            width: WIDTH - indent,
            height: 0.4,
            grey: 205,
        });
        self
    }

    pub fn row(&mut self, cells: &[&str]) -> &mut Self {
        self.add(cells, Style { size: 8.5, ..Style::BODY })
    }

    pub fn total(&mut self, cells: &[&str]) -> &mut Self {
        self.add(cells, Style::STRONG)
    }
}
