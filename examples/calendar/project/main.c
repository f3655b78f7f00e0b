// Answers one question for each line of its input:
//   weekday DATE | week DATE | add DATE DAYS | months DATE MONTHS | days DATE DATE |
//   workdays DATE DATE

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "date.h"

static void print_date(struct Date date) {
  printf("%04d-%02d-%02d\n", date.year, date.month, date.day);
}

// Nine digits at most, so that no sum overflows.
static bool parse_count(const char* text, int* count) {
  char* end = NULL;
  *count = (int)strtol(text, &end, 10);
  return end != text && *end == '\0' && end - text <= 9;
}

static bool answer(const char* question, struct Date date, const char* argument) {
  static const char* const kNames[] = {"Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"};
  struct Date other;
  int count = 0;
  if (strcmp(question, "weekday") == 0) {
    puts(kNames[date_weekday(date) - 1]);
  } else if (strcmp(question, "week") == 0) {
    int year = 0;
    int week = date_week(date, &year);
    printf("%04d-W%02d\n", year, week);
  } else if (strcmp(question, "add") == 0 && parse_count(argument, &count)) {
    if (!date_from_number(date_to_number(date) + count, &date)) return false;
    print_date(date);
  } else if (strcmp(question, "months") == 0 && parse_count(argument, &count)) {
    if (!date_add_months(&date, count)) return false;
    print_date(date);
  } else if (strcmp(question, "days") == 0 && date_parse(argument, &other)) {
    printf("%ld\n", date_to_number(other) - date_to_number(date));
  } else if (strcmp(question, "workdays") == 0 && date_parse(argument, &other)) {
    printf("%ld\n", date_workdays(date, other));
  } else {
    return false;
  }
  return true;
}

int main(void) {
  char line[128];
  while (fgets(line, sizeof line, stdin) != NULL) {
    char question[16] = "";
    char first[16] = "";
    char second[16] = "";
    struct Date date;
    if (sscanf(line, "%15s %15s %15s", question, first, second) < 1) continue;
    if (!date_parse(first, &date) || !answer(question, date, second)) puts("invalid");
  }
  return 0;
}
