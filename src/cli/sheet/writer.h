/* Writes CSV in which no text can become a spreadsheet's formula. */
#pragma once

#include <stdio.h>

void sheet_write_cell(FILE *stream, const char *text);

/* One line, from `count` cells. Errors are left in the stream. */
void sheet_write_row(FILE *stream, const char *const cells[], size_t count);
