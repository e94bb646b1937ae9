/* Reads a CSV file however a spreadsheet saved it. */
#pragma once

#include "base/error.h"
#include "base/memory.h"

#define SHEET_COLUMNS_MAX 8

struct sheet_row {
    size_t line;
    const char *cells[SHEET_COLUMNS_MAX]; /* In the order of the titles; trimmed; never NULL. */
    struct sheet_row *next;
};

struct sheet {
    char delimiter;
    struct sheet_row *rows; /* Those below the header that have any of the wanted cells. */
};

/*
 * `titles` are the wanted columns, in any order and case, and end with NULL. The header is the
 * first row that has the first of them, and one more. The result lives in `arena`.
 */
bool sheet_read(const char *path, const char *const titles[], struct arena *arena,
                struct sheet *sheet, struct error *error);
