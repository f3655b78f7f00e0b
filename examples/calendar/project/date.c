#include "date.h"

#include <ctype.h>
#include <string.h>

enum { kLastYear = 9999 };

// -1 where a character is no digit.
static int read_digits(const char* text, int count) {
  int value = 0;
  for (int i = 0; i < count; i++) {
    if (!isdigit((unsigned char)text[i])) return -1;
    value = value * 10 + (text[i] - '0');
  }
  return value;
}

bool date_parse(const char* text, struct Date* date) {
  if (strlen(text) != 10 || text[4] != '-' || text[7] != '-') return false;
  date->year = read_digits(text, 4);
  date->month = read_digits(text + 5, 2);
  date->day = read_digits(text + 8, 2);
  if (date->year < 1 || date->month < 1 || date->month > 12) return false;
  return date->day >= 1 && date->day <= date_days_in_month(date->year, date->month);
}

bool date_is_leap_year(int year) {
  if (year % 100 == 0) return year % 400 == 0;
  return year % 4 == 0;
}

int date_days_in_month(int year, int month) {
  static const int kDays[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
  if (month == 2 && date_is_leap_year(year)) return 29;
  return kDays[month - 1];
}

static long days_before_year(int year) {
  long past = year - 1;
  return past * 365 + past / 4 - past / 100 + past / 400;
}

long date_to_number(struct Date date) {
  long number = days_before_year(date.year) + date.day;
  for (int month = 1; month < date.month; month++) {
    number += date_days_in_month(date.year, month);
  }
  return number;
}

bool date_from_number(long number, struct Date* date) {
  if (number < 1 || number > days_before_year(kLastYear + 1)) return false;
  // No year is longer than 366 days, so this is never too late.
  int year = (int)((number - 1) / 366) + 1;
  while (days_before_year(year + 1) < number) year++;
  int day = (int)(number - days_before_year(year));
  int month = 1;
  while (day >= date_days_in_month(year, month)) {
    day -= date_days_in_month(year, month);
    month++;
    if (month == 12) break;
  }
  *date = (struct Date){year, month, day};
  return true;
}

static int weekday_of_number(long number) { return (int)((number - 1) % 7) + 1; }

int date_weekday(struct Date date) { return weekday_of_number(date_to_number(date)); }

int date_week(struct Date date, int* year) {
  // A week belongs to the year that has its Thursday.
  long thursday = date_to_number(date) - date_weekday(date) + 4;
  date_from_number(thursday, &date);
  *year = date.year;
  return (int)((thursday - days_before_year(date.year) - 1) / 7) + 1;
}

bool date_add_months(struct Date* date, int months) {
  long total = date->year * 12L + (date->month - 1) + months;
  if (total < 12 || total / 12 > kLastYear) return false;
  date->year = (int)(total / 12);
  date->month = (int)(total % 12) + 1;
  int last = date_days_in_month(date->year, date->month);
  if (date->day > last) date->day = last;
  return true;
}

long date_workdays(struct Date first, struct Date end) {
  long stop = date_to_number(end);
  long count = 0;
  for (long number = date_to_number(first); number < stop; number++) {
    if (weekday_of_number(number) <= 5) count++;
  }
  return count;
}
