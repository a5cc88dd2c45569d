// The SysY library for gcc and clang. Its integer input and output are as quick as quadc's, so that a ratio of times
// compares generated code.

#define SYSY_LIBRARY
#include "sysy.hpp"

#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <unistd.h>

namespace {

char input[1 << 16];
ssize_t input_at = 0;
ssize_t input_end = 0;

inline int peek() {
  if (input_at >= input_end) {
    input_at = 0;
    input_end = read(STDIN_FILENO, input, sizeof input);
  }
  return input_at < input_end ? static_cast<unsigned char>(input[input_at]) : EOF;
}

inline void skip_blanks() {
  while (peek() != EOF && peek() <= ' ') {
    input_at++;
  }
}

} // namespace

int getch() {
  const int next = peek();
  input_at += next != EOF;
  return next;
}

int getint() {
  skip_blanks();
  const bool is_negative = peek() == '-';
  input_at += is_negative || peek() == '+';
  unsigned value = 0;
  for (int next = peek(); next >= '0' && next <= '9'; next = peek()) {
    value = value * 10 + static_cast<unsigned>(next - '0');
    input_at++;
  }
  return static_cast<int>(is_negative ? 0 - value : value);
}

float getfloat() {
  skip_blanks();
  char text[128] = {};
  for (size_t length = 0; length + 1 < sizeof text && peek() > ' '; length++) {
    text[length] = static_cast<char>(getch());
  }
  return strtof(text, nullptr);
}

int getarray(int values[]) {
  const int count = getint();
  for (int at = 0; at < count; at++) {
    values[at] = getint();
  }
  return count;
}

int getfarray(float values[]) {
  const int count = getint();
  for (int at = 0; at < count; at++) {
    values[at] = getfloat();
  }
  return count;
}

void putch(int value) { putchar_unlocked(value); }

void putint(int value) {
  char digits[12];
  char *first = digits + sizeof digits;
  unsigned rest = value < 0 ? 0 - static_cast<unsigned>(value) : static_cast<unsigned>(value);
  do {
    *--first = static_cast<char>('0' + rest % 10);
    rest /= 10;
  } while (rest > 0);
  if (value < 0) {
    *--first = '-';
  }
  for (; first < digits + sizeof digits; first++) {
    putchar_unlocked(*first);
  }
}

// quadc prints every NaN without a sign.
void putfloat(float value) { printf("%a", __builtin_isnan(value) ? __builtin_nan("") : static_cast<double>(value)); }

void putarray(int count, const int values[]) {
  putint(count);
  putch(':');
  for (int at = 0; at < count; at++) {
    putch(' ');
    putint(values[at]);
  }
  putch('\n');
}

void putfarray(int count, const float values[]) {
  putint(count);
  putch(':');
  for (int at = 0; at < count; at++) {
    putch(' ');
    putfloat(values[at]);
  }
  putch('\n');
}

void putf(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vprintf(format, arguments);
  va_end(arguments);
}

void starttime() {}

void stoptime() {}
