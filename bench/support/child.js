const subject = import(`../subjects/${process.argv[2]}`);

// An error ends this process, which prints it and rejects the parent's call.
process.on('message', async ({ name, args }) => {
  process.send({ ok: true, value: await (await subject)[name](...args) });
});
process.on('disconnect', () => process.exit());
