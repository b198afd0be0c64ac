// Runs this package and its peers in turn, on loopback, and prints the ratios.
//
//   npm run bench -- [workload...] [--rounds 21] [--seconds 1] [--profile folder]

import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { Redis } from 'ioredis';
import { startRedis } from '../../spec/support/redis.ts';
import { stopServers } from '../../spec/support/supervisor.ts';
import { Contender } from './contender.js';
import { report } from './report.js';
import { WORKLOADS } from './workloads.js';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '21' },
    seconds: { type: 'string', default: '1' },
    profile: { type: 'string' },
  },
});

const server = await startRedis();
const redis = new Redis(server.url);

async function redisMicros() {
  const seconds = (await redis.info('cpu')).match(/(?<=used_cpu_(sys|user):)[\d.]+/g);
  return (Number(seconds[0]) + Number(seconds[1])) * 1e6;
}

async function run(name) {
  const workload = WORKLOADS[name];
  if (!workload) throw new Error(`The workloads are: ${Object.keys(WORKLOADS).join(', ')}.`);
  const contenders = workload.contenders.map((options) => new Contender(workload, options));
  await redis.flushall();
  try {
    for (const [index, contender] of contenders.entries()) {
      const profiling = ['--cpu-prof', `--cpu-prof-dir=${flags.profile}/${name}-${index}`];
      await contender.start({
        redisUrl: workload.limits && `${server.url}/${index}`,
        execArgv: flags.profile ? profiling : [],
      });
      if (workload.limits) await checkCounted(contender, index);
    }
    for (let round = 0; round < Number(flags.rounds); round++) {
      for (const contender of round % 2 === 0 ? contenders : contenders.toReversed()) {
        await contender.measure(Number(flags.seconds), redisMicros);
      }
    }
  } finally {
    await Promise.all(contenders.map((contender) => contender.stop()));
  }
  report(name, workload, contenders);
}

/** A contender that was not keeping each user's limits in Redis would be doing less work. */
async function checkCounted({ label, workload }, database) {
  await redis.select(database);
  const [kept, needed] = [await redis.dbsize(), workload.requests.length * workload.limits.length];
  if (kept < needed) throw new Error(`${label} keeps ${kept} keys in Redis, not ${needed}.`);
}

try {
  const version = /redis_version:(\S+)/.exec(await redis.info('server'))[1];
  console.log(`Node ${process.version}, Redis ${version}, ${cpus().length} x ${cpus()[0].model}`);
  console.log(
    `Medians of ${flags.rounds} rounds of ${flags.seconds} s, with the range of their middle half. CPU time is per request.`,
  );
  for (const name of positionals.length > 0 ? positionals : Object.keys(WORKLOADS)) await run(name);
} finally {
  redis.disconnect();
  await Promise.all([server.stop(), stopServers()]);
}
