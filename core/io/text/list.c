// A column or a row of numbers, as NumPy, MATLAB, R, pandas and spreadsheets save them.
#include <inttypes.h>

#include "core/io/text/decimal.h"
#include "core/io/text/number.h"
#include "core/io/text/parser.h"

enum {
  MOST_HEADINGS = 3,
  R_WIDTH = 5  // R's write puts this many values on a line
};

typedef struct {
  nzp_word word;
  bool quoted;
} field;

// ---- Fields -------------------------------------------------------------------------------------

static const char *closing_quote(const char *at) {
  if (*at != '"') return NULL;
  for (at++; !nzp_is_line_end(*at); at++) {
    if (*at == '"') return at;
  }
  return NULL;
}

static char separator_of(const char *at) {
  char separator = ' ';
  for (; !nzp_is_data_end(*at); at++) {
    const char *quote = closing_quote(at);
    if (quote) at = quote;
    if (*at == ';') return ';';
    if (*at == ',') separator = ',';
  }
  return separator;
}

// Spreadsheets end a line with a separator for each empty cell.
static bool has_field(const char *at) {
  while (*at == ',' || *at == ';') at = nzp_skip_blanks(at + 1);
  return !nzp_is_data_end(*at);
}

static const char *field_end(const char *at, char separator) {
  if (separator == ' ') return nzp_word_at(at, "").end;
  while (*at != separator && !nzp_is_line_end(*at)) at++;
  return at;
}

static field take_field(const char **at, char separator) {
  const char *quote = closing_quote(*at);
  const char *end = field_end(quote ? quote + 1 : *at, separator);
  field taken = {{*at, end}, false};
  while (taken.word.end > taken.word.begin && nzp_is_blank(taken.word.end[-1])) taken.word.end--;
  if (quote && quote + 1 == taken.word.end) taken = (field){{*at + 1, quote}, true};
  *at = nzp_skip_blanks(end + (*end == separator));
  return taken;
}

// Where semicolons separate the fields, a comma is the decimal mark.
static nzp_status parse_field(nzp_word word, char separator, double *value) {
  char text[64 + NZP_CHUNK_PADDING] = "";
  const size_t length = nzp_word_length(word);
  const char *comma = separator == ';' && length < 64 ? memchr(word.begin, ',', length) : NULL;
  if (comma) {
    memcpy(text, word.begin, length);
    text[comma - word.begin] = '.';
    if (nzp_parse_real((nzp_word){text, text + length}, value) == NZP_OK) return NZP_OK;
  }
  return nzp_parse_real(word, value);
}

// ---- The first lines ----------------------------------------------------------------------------

// A faulty number must not pass for a name, so whatever starts like a number is none.
static bool is_name(nzp_word word) {
  double value = 0;
  return word.begin != word.end && !nzp_is_digit(*word.begin) && !strchr("+-.[(*", *word.begin) &&
         !nzp_word_is(word, "na") && nzp_parse_real(word, &value) != NZP_OK;
}

static int64_t count_fields(const char *at, char separator) {
  int64_t count = 0;
  for (; has_field(at); count++) take_field(&at, separator);
  return count;
}

// A leading tab ends an empty field, and is no indentation, if the next line has one field more.
static bool starts_with_empty_field(const nzp_chunks *chunks, const char *at) {
  if (at == chunks->next || at[-1] != '\t' || count_fields(at, ' ') != 1) return false;
  for (const char *next = nzp_next_line(at); next < chunks->end; next = nzp_next_line(next)) {
    const int64_t count = count_fields(nzp_skip_blanks(next), ' ');
    if (count > 0) return count == 2;
  }
  return false;
}

// R and pandas leave the heading over the row names empty, and pandas calls a column 0.
static bool heads_row_names(const nzp_chunks *chunks, const char *at) {
  const char separator = separator_of(at);
  if (!starts_with_empty_field(chunks, at) && nzp_word_length(take_field(&at, separator).word)) {
    return false;
  }
  const nzp_word heading = take_field(&at, separator).word;
  return is_name(heading) || nzp_word_is(heading, "0");
}

static bool is_heading(const nzp_chunks *chunks, const char *at) {
  const char separator = separator_of(at);
  return heads_row_names(chunks, at) || is_name(take_field(&at, separator).word);
}

// R quotes the row names, and not the numbers.
static bool starts_with_row_name(const char *at, char separator) {
  return take_field(&at, separator).quoted && has_field(at) && !take_field(&at, separator).quoted;
}

static void measure_first_line(const char *at, nzp_header *header) {
  header->separator = separator_of(at);
  header->row_names |= starts_with_row_name(at, header->separator);
  if (header->row_names) take_field(&at, header->separator);
  header->width = count_fields(at, header->separator);
}

nzp_status nzp_list_header(nzp_chunks *chunks, nzp_header *header, const char *line) {
  header->format = NZP_TEXT_LIST;
  for (int headings = 0; line && (!has_field(line) || is_heading(chunks, line));) {
    if (has_field(line)) {
      if (headings++ == MOST_HEADINGS) break;
      header->row_names = heads_row_names(chunks, line);
      header->heading_line = header->lines + 1;
    }
    nzp_header_drop(chunks, header);
    NZP_TRY(nzp_header_peek(chunks, header, false, &line));
  }
  if (line) measure_first_line(line, header);
  return NZP_OK;
}

// ---- The body -----------------------------------------------------------------------------------

static nzp_status refuse_table(int64_t width, char separator) {
  return nzp_fail(
      NZP_ERROR_INPUT,
      "this is one of several lines and has %" PRId64 " values; save a single column or row%s",
      width, separator == ',' ? ", with decimal points if these are decimal commas" : "");
}

nzp_status nzp_list_line(nzp_parser *parser, const char **at) {
  const nzp_header *header = &parser->header;
  double value = 0;
  const char *end = header->row_names ? NULL : nzp_scan_real(*at, &value);
  if (end && nzp_is_line_end(*end)) {
    *at = end;
    return nzp_parser_add(parser, parser->items++, 0, value);
  }
  if (header->row_names && nzp_word_length(take_field(at, header->separator).word) &&
      !has_field(*at)) {
    return nzp_fail(NZP_ERROR_INPUT, "the row has a name and no number; fill in the missing value");
  }
  int64_t width = 0;
  for (; has_field(*at); width++) {
    NZP_TRY(parse_field(take_field(at, header->separator).word, header->separator, &value));
    NZP_TRY(nzp_parser_add(parser, parser->items++, 0, value));
  }
  return width > header->width ? refuse_table(width, header->separator) : NZP_OK;
}

nzp_status nzp_list_finish(const nzp_parser *parser) {
  const nzp_header *header = &parser->header;
  const bool wrapped = header->width == R_WIDTH && header->separator == ' ' && !header->row_names;
  if (header->width <= 1 || header->width == parser->items || wrapped) return NZP_OK;
  return refuse_table(header->width, header->separator);
}
