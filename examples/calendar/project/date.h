// Dates in the Gregorian calendar, from the year 1 to 9999.
#ifndef CALENDAR_DATE_H_
#define CALENDAR_DATE_H_

#include <stdbool.h>

struct Date {
  int year;
  int month;  // 1 to 12
  int day;    // From 1
};

// Reads YYYY-MM-DD. False for any other text, and for a day that does not exist.
bool date_parse(const char* text, struct Date* date);

bool date_is_leap_year(int year);
int date_days_in_month(int year, int month);

// 0001-01-01 is day 1.
long date_to_number(struct Date date);

// False where the day is outside the calendar.
bool date_from_number(long number, struct Date* date);

// Monday is 1 and Sunday 7.
int date_weekday(struct Date date);

// The ISO 8601 week, and in `year` the year that it belongs to.
int date_week(struct Date date, int* year);

// A day that the new month lacks becomes its last day. False outside the calendar.
bool date_add_months(struct Date* date, int months);

// The days from Monday to Friday, with `first` and without `end`.
long date_workdays(struct Date first, struct Date end);

#endif  // CALENDAR_DATE_H_
