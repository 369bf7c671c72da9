//! Hands a file's pages to the decoder, which trusts their sizes, once those are checked.

use super::delta::{states_at_most, varint};
use crate::import::budget::Budget;
use bytes::Bytes;
use parquet::arrow::arrow_reader::RowGroups;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{Page, PageIterator, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;
use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

#[derive(Clone)]
pub struct Source {
    bytes: Bytes,
    pub footer: Arc<ParquetMetaData>,
    /// What the pages unpack to, whatever the footer says.
    unpacked: Arc<Budget>,
}

impl Source {
    pub fn new(bytes: Bytes, footer: ParquetMetaData, unpacked: Budget) -> Self {
        Self { bytes, footer: footer.into(), unpacked: unpacked.into() }
    }

    fn pages(&self, group: usize, column: usize) -> Result<Box<dyn PageReader>> {
        let group = self.footer.row_group(group);
        let mut chunk = group.column(column).clone();
        let codec = chunk.compression();
        match codec {
            // The crate unpacks gzip without a bound, and its Brotli brings an encoder that is slow to build.
            Compression::GZIP(_) | Compression::BROTLI(_) => {
                chunk = chunk.into_builder().set_compression(Compression::UNCOMPRESSED).build()?;
            }
            Compression::LZO => return Err(fault("LZO is not read; save it with Snappy, zstd, gzip, Brotli or LZ4")),
            _ => {}
        }
        let file = Arc::new(Watched { source: self.clone(), page_bytes: AtomicU64::new(0) });
        let column = chunk.column_descr();
        Ok(Box::new(Pages {
            inner: SerializedPageReader::new(file.clone(), &chunk, group.num_rows() as usize, None)?,
            file,
            codec,
            values_left: chunk.num_values(),
            level_runs: usize::from(column.max_rep_level() > 0) + usize::from(column.max_def_level() > 0),
        }))
    }
}

/// The file, as one column reads it. The decoder shows no page's header, but asks for a stream only to read one.
struct Watched {
    source: Source,
    /// What the latest header says that its page unpacks to.
    page_bytes: AtomicU64,
}

impl Length for Watched {
    fn len(&self) -> u64 {
        self.source.bytes.len() as u64
    }
}

impl ChunkReader for Watched {
    type T = <Bytes as ChunkReader>::T;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        // A header starts with two integers, each after this mark: the page's type, and its size with the sign in bit 0.
        let Some([0x15, _, 0x15, size @ ..]) = self.source.bytes.get(start as usize..) else {
            return Err(fault("a page has no header"));
        };
        let page_bytes = varint(&mut &*size).ok_or_else(|| fault("a page's header is damaged"))? / 2;
        self.source.unpacked.take_bytes(page_bytes).map_err(ParquetError::General)?;
        self.page_bytes.store(page_bytes, Ordering::Relaxed);
        self.source.bytes.get_read(start)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        self.source.bytes.get_bytes(start, length)
    }
}

impl RowGroups for Source {
    fn num_rows(&self) -> usize {
        self.footer.file_metadata().num_rows() as usize
    }

    fn column_chunks(&self, column: usize) -> Result<Box<dyn PageIterator>> {
        Ok(Box::new(Chunks { source: self.clone(), column, groups: 0..self.footer.num_row_groups() }))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(self.footer.row_groups().iter())
    }

    fn metadata(&self) -> &ParquetMetaData {
        &self.footer
    }
}

/// One column, a group of rows at a time.
struct Chunks {
    source: Source,
    column: usize,
    groups: std::ops::Range<usize>,
}

impl Iterator for Chunks {
    type Item = Result<Box<dyn PageReader>>;

    fn next(&mut self) -> Option<Self::Item> {
        // A group with no rows may point at no pages.
        let group = self.groups.find(|&group| self.source.footer.row_group(group).num_rows() != 0)?;
        Some(self.source.pages(group, self.column))
    }
}

impl PageIterator for Chunks {}

struct Pages {
    inner: SerializedPageReader<Watched>,
    file: Arc<Watched>,
    codec: Compression,
    /// Of those that the footer states, and that the budget has allowed.
    values_left: i64,
    /// Of repetition and definition levels, before the values of a page of version 1.
    level_runs: usize,
}

impl Pages {
    /// The first `plain` bytes are never packed.
    fn unpack(&self, page: &mut Bytes, plain: usize) -> Result<()> {
        let (levels, packed) = page.split_at_checked(plain).ok_or_else(|| fault("a page is cut short"))?;
        let stream: Box<dyn Read + '_> = match self.codec {
            _ if packed.is_empty() => return Ok(()),
            Compression::GZIP(_) => Box::new(flate2::read::MultiGzDecoder::new(packed)),
            Compression::BROTLI(_) => Box::new(brotli_decompressor::Decompressor::new(packed, 4096)),
            _ => return Ok(()),
        };
        let stated = self.file.page_bytes.load(Ordering::Relaxed);
        let mut whole = Vec::with_capacity(stated as usize + 1);
        if levels.chain(stream).take(stated + 1).read_to_end(&mut whole)? as u64 != stated {
            return Err(fault("a page does not unpack to the size that it states"));
        }
        *page = whole.into();
        Ok(())
    }

    /// Text in the delta encodings counts its values again, and the decoder takes room for that many.
    fn has_sound_lengths(&self, page: &Page) -> Option<()> {
        let runs = match page.encoding() {
            Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
            Encoding::DELTA_BYTE_ARRAY => 2,
            _ => return Some(()),
        };
        let mut values = &page.buffer()[..];
        if let Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len, .. } = *page {
            values = values.get(def_levels_byte_len as usize + rep_levels_byte_len as usize..)?;
        } else {
            for _ in 0..self.level_runs {
                let (length, rest) = values.split_first_chunk()?;
                values = rest.get(u32::from_le_bytes(*length) as usize..)?;
            }
        }
        states_at_most(values, runs, page.num_values().into())
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(mut page) = self.inner.get_next_page()? else { return Ok(None) };
        match &mut page {
            Page::DataPageV2 { is_compressed: false, .. } => {}
            Page::DataPageV2 { buf, def_levels_byte_len, rep_levels_byte_len, .. } => {
                self.unpack(buf, *def_levels_byte_len as usize + *rep_levels_byte_len as usize)?;
            }
            Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => self.unpack(buf, 0)?,
        }
        let is_too_many = if page.is_dictionary_page() {
            // Only the two truth values take less than a byte each.
            page.num_values() as usize > page.buffer().len().max(2)
        } else {
            self.values_left -= i64::from(page.num_values());
            self.values_left < 0 || self.has_sound_lengths(&page).is_none()
        };
        if is_too_many { Err(fault("a page states more values than it can hold")) } else { Ok(Some(page)) }
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.inner.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.inner.skip_next_page()
    }

    fn at_record_boundary(&mut self) -> Result<bool> {
        self.inner.at_record_boundary()
    }
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

fn fault(cause: &str) -> ParquetError {
    ParquetError::General(cause.to_owned())
}
