// file_pool.js CALLS: keeps 64 calls of fs.stat in flight, each of which passes through libuv's
// thread pool. Prints the sum of the sizes.
const fs = require('fs');

let left = Number(process.argv[2]);
let bytes = 0;

function next() {
  if (left-- <= 0) return;
  fs.stat(__filename, (error, status) => {
    if (error) throw error;
    bytes += status.size;
    next();
  });
}

for (let i = 0; i < 64; i++) next();
process.on('exit', () => console.log(bytes));
