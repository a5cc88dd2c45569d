/* The middle of rows 0, 10, ..., 60 of Pascal's triangle. The last needs 64 bits. */
{
  int[62] row; int n; int k;
  row[0] = 1;
  while (n <= 60) {
    if (n / 10 * 10 == n) print (row[n / 2]);
    n++;
    k = n;
    while (k > 0) { row[k] = row[k] + row[k - 1]; k = k - 1; }
  }
}
